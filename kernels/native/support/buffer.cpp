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

constexpr std::size_t kCacheLine = 64;

// The aligned operator new has no cache of small blocks in glibc, and takes several times as long as the plain one. The
// byte before the start says how far that is from the block's own.
void* allocate_aligned(std::size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
    return ::operator new(bytes, std::align_val_t{kCacheLine});
#else
    auto* const block = static_cast<unsigned char*>(::operator new(bytes + kCacheLine));
    const std::size_t offset = kCacheLine - reinterpret_cast<std::uintptr_t>(block) % kCacheLine;
    block[offset - 1] = static_cast<unsigned char>(offset);
    return block + offset;
#endif
}

void free_aligned(void* start) {
#ifdef __SANITIZE_ADDRESS__
    ::operator delete(start, std::align_val_t{kCacheLine});
#else
    auto* const bytes = static_cast<unsigned char*>(start);
    if (bytes != nullptr) ::operator delete(bytes - bytes[-1]);
#endif
}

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
        held_ += size;
        make_room(size);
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
            free_aligned(take(larger));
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
        return kept != nullptr ? kept : allocate_aligned(std::bit_ceil(bytes));
    }
    void* const start = allocate_aligned(bytes);
    advise_huge_pages(start, bytes);
    return start;
}

void free_bytes(void* start, std::size_t bytes) {
    if (!Shelves::holds(bytes) || !shelves().put(start, bytes)) free_aligned(start);
}

}  // namespace hyperjax
