// Sets of vertices and of rows, as bits.
#pragma once

#include <cstdint>

#include "fused/team.cuh"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array's members are not device functions
namespace hyperjax::gpu {

// Every index into the words is a constant once the loops are unrolled, so a local set stays in registers.
template <int Size>
struct VertexSet {
    static constexpr int kWords = Size / kWarp;
    std::uint32_t words[kWords];

    __device__ void add(int vertex) {
        for (int i = 0; i < kWords; ++i) words[i] |= kWords == 1 || i == vertex / kWarp ? bit_of(vertex) : 0U;
    }
    __device__ void add(const VertexSet& other) {
        for (int i = 0; i < kWords; ++i) words[i] |= other.words[i];
    }
    [[nodiscard]] __device__ int count() const {
        int total = 0;
        for (const std::uint32_t word : words) total += __popc(word);
        return total;
    }
    [[nodiscard]] __device__ int count_below(int vertex) const {
        int total = 0;
        for (int i = 0; i < kWords; ++i) {
            if (i < vertex / kWarp) total += __popc(words[i]);
            if (i == vertex / kWarp) total += __popc(words[i] & (bit_of(vertex) - 1));
        }
        return total;
    }
    // The least member that is not in `other`, or -1.
    [[nodiscard]] __device__ int first_outside(const VertexSet& other) const {
        int found = -1;
        for (int i = kWords - 1; i >= 0; --i) {
            const std::uint32_t rest = words[i] & ~other.words[i];
            if (rest != 0) found = i * kWarp + __ffs(static_cast<int>(rest)) - 1;
        }
        return found;
    }

private:
    __device__ static std::uint32_t bit_of(int vertex) { return 1U << (static_cast<unsigned>(vertex) % kWarp); }
};

inline constexpr int kRowsPerWord = 64;

// One word of a set of rows, in shared memory. It has halves because only a 32-bit atomic OR is one instruction.
struct alignas(sizeof(std::uint64_t)) RowWord {
    std::uint32_t halves[2];

    [[nodiscard]] __device__ std::uint64_t bits() const { return std::uint64_t{halves[1]} << 32U | halves[0]; }
};

// Many threads may add to one set at once. False if the row was there already.
__device__ inline bool add_row(RowWord* set, int row) {
    const auto place = static_cast<unsigned>(row);
    const std::uint32_t bit = 1U << (place % 32);
    return (atomicOr(&set[place / kRowsPerWord].halves[place / 32 % 2], bit) & bit) == 0;
}

// The row's bit if it lies in this word, and else no bit.
__device__ inline std::uint64_t row_bit(int row, int word) {
    const auto place = static_cast<unsigned>(row - word * kRowsPerWord);
    return place < kRowsPerWord ? std::uint64_t{1} << place : 0;
}

// Takes the least row out of a word that is not empty.
__device__ inline int pop_row(std::uint64_t& bits, int word) {
    const int row = word * kRowsPerWord + __ffsll(static_cast<long long>(bits)) - 1;
    bits &= bits - 1;
    return row;
}

}  // namespace hyperjax::gpu
// NOLINTEND(modernize-avoid-c-arrays)
