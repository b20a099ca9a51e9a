// All that one hypergraph needs, in shared memory. Each hypergraph lays it out for its own rows and blocks.
#pragma once

#include <cstdint>

#include "dense/grid.hpp"
#include "fused/sets.cuh"
#include "fused/team.cuh"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array's members are not device functions
namespace hyperjax::gpu {

inline constexpr int kMaxRows = 1024;
inline constexpr int kNodesAtOnce = 8;          // of the gradient's quadrature
inline constexpr std::uint8_t kPadding = 0xFF;  // as a row's signature

// A vertex's place in the block-diagonal matrix.
struct alignas(sizeof(std::int64_t)) Place {
    std::int16_t corner;  // the block's first entry in the matrix
    std::int16_t start;   // the block's first entry in a vector. Blocks of one vertex come last.
    std::int16_t size, row;
};

// It is odd, so that neither a row nor a column has a bank conflict.
HYPERJAX_SHARED constexpr int stride_of(int size) { return size / 2 * 2 + 1; }

// Two numbers that one instruction loads.
template <class Real>
struct alignas(2 * sizeof(Real)) Pair {
    Real first, second;
};

// What each step keeps for each vertex.
template <class Real, int Size>
struct VertexArrays {
    static constexpr int kSlots = Size == kWarp ? 128 : 256;  // a byte must hold a slot

    struct Numbering {
        std::uint64_t labels[Size];  // in the order of their claims
        int holders[kSlots];         // a hash table: the entry whose label has each slot, or -1
        std::uint8_t slots[Size];    // of the claims
        std::uint8_t vertices[kSlots];
        int claims;
    };

    union {
        Numbering numbering;
        VertexSet<Size> links[Size];
        Pair<Real> pairs[Size];  // by the places of the vertices
    };
    Real degrees[Size];
    double scratch[Size / kWarp];
    Place places[Size];
};

// The resolvents of a tridiagonal matrix at a few nodes, for one of its rows.
template <class Real>
struct alignas(16) ResolventRow {
    Real ratios[kNodesAtOnce], diagonals[kNodesAtOnce];
    Real unused[16 / sizeof(Real)];  // keeps the rows of neighbouring threads in different banks
};

// Where each array begins, in bytes. The matrix comes last, since its size is known last.
template <class Real, int Size>
struct Layout {
    static constexpr int kAlignment = 16;

    HYPERJAX_SHARED static constexpr int aligned(int bytes) {
        return (bytes + kAlignment - 1) / kAlignment * kAlignment;
    }

    HYPERJAX_SHARED Layout(int rows, int k)
        : words((rows + kRowsPerWord - 1) / kRowsPerWord),
          weights(aligned(kIncidence + (Size + 1) * stride_of(words) * static_cast<int>(sizeof(RowWord)))),
          signatures(weights + rows * static_cast<int>(sizeof(Real))),
          members(signatures + rows),
          matrix(aligned(members + rows * k)) {}

    // With a matrix of so many entries.
    [[nodiscard]] HYPERJAX_SHARED int bytes(int entries) const {
        return aligned(matrix + entries * static_cast<int>(sizeof(Real)));
    }
    // And with the resolvents of so many rows behind it. One more row holds the nodes.
    [[nodiscard]] HYPERJAX_SHARED int bytes(int entries, int linked) const {
        return bytes(entries) + (linked + 1) * static_cast<int>(sizeof(ResolventRow<Real>));
    }

    static constexpr int kIncidence = sizeof(VertexArrays<Real, Size>);
    int words, weights, signatures, members, matrix;
};

template <class Real, int Size>
class Workspace {
public:
    __device__ Workspace(unsigned char* shared, int rows, int k) : layout(rows, k), shared_(shared), k_(k) {}

    [[nodiscard]] __device__ VertexArrays<Real, Size>& vertices() const { return *at<VertexArrays<Real, Size>>(0); }
    // The set of the rows that hold a vertex.
    [[nodiscard]] __device__ RowWord* rows_of(int vertex) const {
        return at<RowWord>(layout.kIncidence) + vertex * stride_of(layout.words);
    }
    // The set of the rows that share a face with another.
    [[nodiscard]] __device__ RowWord* sharing_rows() const { return rows_of(Size); }
    // Over the item's scale.
    [[nodiscard]] __device__ Real& weight(int row) const { return at<Real>(layout.weights)[row]; }
    // The XOR of a row's vertices. For two rows with a common face, it gives one's other vertex from the other's.
    [[nodiscard]] __device__ std::uint8_t& signature(int row) const { return at<std::uint8_t>(layout.signatures)[row]; }
    // A row's k vertices.
    [[nodiscard]] __device__ std::uint8_t* members(int row) const {
        return at<std::uint8_t>(layout.members) + row * k_;
    }
    // A row of the block in which a place lies.
    [[nodiscard]] __device__ Real* matrix_row(Place place, int row) const {
        return at<Real>(layout.matrix) + place.corner + row * stride_of(place.size);
    }
    // The part of the vector of pairs that belongs to that block.
    [[nodiscard]] __device__ Pair<Real>* pairs(Place place) const { return vertices().pairs + place.start; }
    [[nodiscard]] __device__ ResolventRow<Real>* resolvents(int entries) const {
        return at<ResolventRow<Real>>(layout.bytes(entries));
    }

    Layout<Real, Size> layout;

private:
    template <class T>
    [[nodiscard]] __device__ T* at(int offset) const {
        return reinterpret_cast<T*>(shared_ + offset);
    }

    unsigned char* shared_;
    int k_;
};

// One hypergraph, once it is in the workspace.
template <class Real>
struct Item {
    int begin = 0, rows = 0, n = 0, k = 0;
    double inverse_scale = 1;  // the power of two that takes the largest weight near 1
    Real coupling = 0;         // 1 / (k-1)!
};

// The block-diagonal matrix, as one thread sees it.
struct Blocks {
    Place place;  // of this thread's vertex
    int linked;   // the vertices in blocks of two or more
    int largest;  // the size of the largest block
    int entries;  // of all blocks
};

}  // namespace hyperjax::gpu
// NOLINTEND(modernize-avoid-c-arrays)
