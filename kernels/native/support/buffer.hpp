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

// Memory that is aligned to a cache line. Page faults cost more than the work on most arrays. So a huge one asks for
// huge pages, and up to 32 MiB of middling ones are kept for the next call, where malloc would give them back.
void* allocate_bytes(std::size_t bytes);
void free_bytes(void* start, std::size_t bytes);

template <class T>
struct Uninitialised {
    using value_type = T;

    Uninitialised() = default;
    template <class U>
    explicit Uninitialised(const Uninitialised<U>& /*other*/) {}

    T* allocate(std::size_t count) { return static_cast<T*>(allocate_bytes(count * sizeof(T))); }
    void deallocate(T* start, std::size_t count) { free_bytes(start, count * sizeof(T)); }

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
