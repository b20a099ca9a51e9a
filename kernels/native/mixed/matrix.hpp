// From edges of mixed sizes to the matrix of a measure, as diag(base) ± F Fᵀ. docs/mixed.md has the definitions.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

#include "mixed/edges.hpp"
#include "mixed/unfolding.hpp"
#include "structure/blocks.hpp"
#include "structure/faces.hpp"
#include "structure/finder.hpp"

namespace hyperjax {

// What multiplies an edge's column of F. For the weight 0 it is a stand-in whose square underflows: it adds nothing to
// the matrix, but keeps the column's direction, along which the derivative is taken.
inline double root_of_weight(double weight) { return weight > 0 ? std::sqrt(weight) : 0x1p-600; }

// The matrix has a row for each vertex, and under a measure other than the tensor, F has a column for each edge.
struct MixedMatrix {
    Kind kind = Kind::kMinus;
    // The incidence matrix of few edges is turned round: Fᵀ F has the same eigenvalues but for zeros, and is smaller.
    // Its rows are the edges, and its columns are the vertices that lie in two or more.
    bool is_transposed = false;
    Buffer<double> base, values;
    Buffer<Index> rows, bounds;
    Buffer<double> degrees;
    Buffer<UnfoldingTerm> terms;  // of the tensor: one for each entry of F, and then those that went into the base

    // The γ of a row that F does not touch.
    [[nodiscard]] double gamma_alone(std::size_t row) const {
        return kind == Kind::kGram ? std::sqrt(base[row]) : base[row];
    }
};

// It keeps its memory between calls, so a small hypergraph allocates nothing.
class MixedBlockFinder {
public:
    // Sets `matrix`, and appends its blocks and its known values to `out`. A tensor's order must be at least 3.
    void find(const MixedEdges& edges, Measure measure, Twins twins, Grouper& grouper, Team& team, MixedMatrix& matrix,
              Blocks& out);

    // The matrix's columns, in the order in which they were appended.
    [[nodiscard]] std::span<const Index> column_order() const { return block_finder_.column_order(); }

private:
    void set_tensor(const MixedEdges& edges, Grouper& grouper, Team& team, MixedMatrix& matrix);
    void set_transposed_incidence(const MixedEdges& edges, MixedMatrix& matrix);
    void couple(const MixedMatrix& matrix, Buffer<double>& known);

    Unfolder unfolder_;
    BlockFinder block_finder_;
    Coupled coupled_;
    Buffer<Index> places_;
};

// All the steps from raw rows to blocks, as a StructureFinder takes them for uniform edges.
class MixedStructureFinder {
public:
    // A tensor of order 2 counts as not valid. It is a graph's Laplacian, so the engine asks for Rodriguez's matrix.
    FoundStructure find(const MixedRows& raw, Team& team, Blocks& out);

private:
    Grouper grouper_;
    MixedEdgeFinder edge_finder_;
    MixedBlockFinder block_finder_;
    MixedEdges edges_;
    MixedMatrix matrix_;
};

}  // namespace hyperjax
