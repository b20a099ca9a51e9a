// All that one hypergraph needs, in shared memory.
#pragma once

#include <cmath>
#include <cstdint>

#include "fused/team.cuh"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array's members are not device functions
namespace hyperjax::gpu {

// A set of vertices, as bits. Two edges share a face when their XOR has two bits, and those are an entry of G.
template <int Size>
struct Mask {
    static constexpr int kWords = Size / kWarp;
    std::uint32_t words[kWords];

    [[nodiscard]] __device__ bool has(int vertex) const {
        bool found = false;  // each index is a constant, so the words stay in registers
        for (int i = 0; i < kWords; ++i)
            found |= i == vertex / kWarp && (words[i] >> static_cast<unsigned>(vertex % kWarp) & 1U) != 0;
        return found;
    }
    __device__ void flip(int vertex) {
        for (int i = 0; i < kWords; ++i)
            words[i] ^= i == vertex / kWarp ? 1U << static_cast<unsigned>(vertex % kWarp) : 0U;
    }
    [[nodiscard]] __device__ int count() const {
        int total = 0;
        for (const std::uint32_t word : words) total += __popc(word);
        return total;
    }
    // The least member, or -1.
    [[nodiscard]] __device__ int first() const {
        int found = -1;
        for (int i = kWords - 1; i >= 0; --i)
            found = words[i] != 0 ? i * kWarp + __ffs(static_cast<int>(words[i])) - 1 : found;
        return found;
    }
    [[nodiscard]] __device__ Mask without(const Mask& other) const {
        Mask rest = *this;
        for (int i = 0; i < kWords; ++i) rest.words[i] &= ~other.words[i];
        return rest;
    }
};

template <class Real, int Size>
struct Workspace {
    static constexpr int kMaxRows = Size == kWarp ? 256 : 1024;
    static constexpr int kSlots = 2 * Size;
    static constexpr int kStride = Size + 1;  // so that neither a row nor a column has a bank conflict

    // A hash table of the labels, which is done with before the matrix begins.
    struct Numbering {
        std::uint64_t labels[kSlots];
        int entries[kSlots];  // where each label first came, or -1
        int vertices[kSlots];
    };

    union {
        Numbering numbering;
        Real matrix[Size * kStride];
    };
    Real weights[kMaxRows];  // over the largest
    Real degrees[Size], first[Size], second[Size];
    Real scratch[Size / kWarp];
    Mask<Size> edges[kMaxRows];  // padding is empty

    // NOLINTNEXTLINE(clang-analyzer-security.ArrayBound): a mask of one bit has a first member
    __device__ Real& at(int row, int column) { return matrix[column * kStride + row]; }
};

// One hypergraph, once it is in the workspace.
template <class Real>
struct Item {
    int begin = 0, rows = 0, n = 0, k = 0;
    double scale = 1;   // the largest weight
    Real coupling = 0;  // 1 / (k-1)!
};

template <class Real>
struct Sums {
    Real z, t;  // Σ γ and Σ γ ln γ
};

template <class Real>
__device__ Real x_log_x(Real x) {
    return x > 0 ? x * std::log(x) : 0;
}

}  // namespace hyperjax::gpu
// NOLINTEND(modernize-avoid-c-arrays)
