// Arrays that grow without being zeroed, and the index type of the structure work.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <new>
#include <utility>
#include <vector>

namespace hyperjax {

// Numbers a vertex, an edge or one of an edge's faces. Half a word halves the memory traffic.
using Index = std::uint32_t;
inline constexpr Index kNone = std::numeric_limits<Index>::max();

inline constexpr std::align_val_t kCacheLine{64};

// Page faults cost more than the work on a large array, so ask for huge pages where there are any.
void advise_huge_pages(void* start, std::size_t bytes);

template <class T>
struct Uninitialised {
    using value_type = T;

    Uninitialised() = default;
    template <class U>
    explicit Uninitialised(const Uninitialised<U>& /*other*/) {}

    T* allocate(std::size_t count) {
        void* start = ::operator new(count * sizeof(T), kCacheLine);
        advise_huge_pages(start, count * sizeof(T));
        return static_cast<T*>(start);
    }
    void deallocate(T* start, std::size_t /*count*/) { ::operator delete(start, kCacheLine); }

    template <class U>
    void construct(U* place) {
        ::new (static_cast<void*>(place)) U;
    }
    template <class U, class First, class... Rest>
    void construct(U* place, First&& first, Rest&&... rest) {
        ::new (static_cast<void*>(place)) U(std::forward<First>(first), std::forward<Rest>(rest)...);
    }
    bool operator==(const Uninitialised& /*other*/) const = default;
};

// Aligned to a cache line, and so to every vector width. resize() leaves new numbers undefined.
template <class T>
using Buffer = std::vector<T, Uninitialised<T>>;

// Turns counts into the starts of consecutive segments, and returns the total.
template <class Counts>
auto counts_to_starts(Counts& counts) {
    typename Counts::value_type total = 0;
    for (auto& count : counts) total += std::exchange(count, total);
    return total;
}

}  // namespace hyperjax
