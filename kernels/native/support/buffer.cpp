#include "support/buffer.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <array>
#include <atomic>
#include <bit>
#include <memory>

namespace hyperjax {
namespace {

constexpr std::align_val_t kCacheLine{64};

void advise_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t kHugePage = std::size_t{1} << 21;
    if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
        madvise(start, bytes - (bytes % kHugePage), MADV_HUGEPAGE);  // only advice, so failure does no harm
    }
#endif
}

// Freed arrays, by their size rounded up to a power of two. It takes no lock, so a fork cannot leave it locked.
class Shelves {
public:
    static bool holds([[maybe_unused]] std::size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
        return false;  // the sanitizer must see each array's own end, and its freeing
#else
        return bytes > (std::size_t{1} << (kLeastPower - 1)) && bytes <= (std::size_t{1} << kMaxPower);
#endif
    }

    void* take(std::size_t bytes) {
        for (std::atomic<void*>& place : shelf_of(bytes)) {
            if (place.load(std::memory_order_relaxed) == nullptr) continue;
            if (void* const start = place.exchange(nullptr)) {
                held_ -= std::bit_ceil(bytes);
                return start;
            }
        }
        return nullptr;
    }

    // False if there is no room.
    bool put(void* start, std::size_t bytes) {
        const std::size_t size = std::bit_ceil(bytes);
        if ((held_ += size) > kMaxHeld) make_room(size);
        for (std::atomic<void*>& place : shelf_of(bytes)) {
            void* empty = nullptr;
            if (held_ <= kMaxHeld && place.load(std::memory_order_relaxed) == nullptr &&
                place.compare_exchange_strong(empty, start))
                return true;
        }
        held_ -= size;
        return false;
    }

private:
    static constexpr std::size_t kLeastPower = 14, kMaxPower = 22, kPlaces = 32;
    static constexpr std::size_t kMaxHeld = std::size_t{32} << 20U;

    std::array<std::atomic<void*>, kPlaces>& shelf_of(std::size_t bytes) {
        return shelves_[static_cast<std::size_t>(std::bit_width(bytes - 1)) - kLeastPower];
    }

    // Larger arrays give way, so that those of an earlier job cannot fill the shelves for good.
    void make_room(std::size_t size) {
        for (std::size_t larger = std::size_t{1} << kMaxPower; larger > size && held_ > kMaxHeld; larger /= 2)
            ::operator delete(take(larger), kCacheLine);
    }

    std::array<std::array<std::atomic<void*>, kPlaces>, kMaxPower - kLeastPower + 1> shelves_ = {};
    std::atomic<std::size_t> held_ = 0;
};

Shelves& shelves() {
    static constinit Shelves instance;
    return instance;
}

}  // namespace

void* allocate_bytes(std::size_t bytes) {
    if (Shelves::holds(bytes)) {
        void* const kept = shelves().take(bytes);
        return kept != nullptr ? kept : ::operator new(std::bit_ceil(bytes), kCacheLine);
    }
    void* const start = ::operator new(bytes, kCacheLine);
    advise_huge_pages(start, bytes);
    return start;
}

void free_bytes(void* start, std::size_t bytes) {
    if (!Shelves::holds(bytes) || !shelves().put(start, bytes)) ::operator delete(start, kCacheLine);
}

}  // namespace hyperjax
