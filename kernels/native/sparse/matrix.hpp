// A block as a sparse symmetric matrix, ready for its shifted determinants.
#pragma once

#include <cstddef>
#include <span>

#include "sparse/products.hpp"
#include "structure/blocks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// A face of t vertices would be a clique of t² entries. Past this size it stays one extra row f, as in
// [[G - f fᵀ, f], [fᵀ, -1]], whose Schur complement is G. That matrix is quasi-definite, so any order factorises it.
// Where the block has -f fᵀ, the corner is +1 and the matrix is semidefinite.
inline constexpr std::size_t kMaxClique = HYPERJAX_MAX_CLIQUE;
inline constexpr std::size_t kAnyClique = kNone;

struct SparseMatrix {
    std::size_t vertices = 0;  // the rows after these are faces, which take no shift
    Buffer<double> diagonal;
    Buffer<double> excess;  // for each vertex: what the faces add to its diagonal entry in the block
    // For a graph Laplacian: each row's twins. The rows are scaled to add up to 0, so the shift is t times this.
    Buffer<double> mass;
    Buffer<Index> face_rows;        // for each column of F: its extra row, or kNone
    Buffer<std::size_t> bounds{0};  // both halves, less the diagonal, by rows
    Buffer<Index> columns;
    Buffer<double> values;

    [[nodiscard]] std::size_t size() const { return diagonal.size(); }
    [[nodiscard]] std::span<const Index> neighbours(std::size_t row) const {
        return {columns.data() + bounds[row], columns.data() + bounds[row + 1]};
    }
};

// Of both halves of a block's matrix, at the most.
double matrix_entries(const Block& block, std::size_t max_clique);

// A face past max_clique gets an extra row, unless the block is a graph's.
SparseMatrix assemble(const Block& block, std::size_t max_clique, Team& team);
// The same from the triangle that was found with that limit.
SparseMatrix assemble(const Block& block, std::size_t max_clique, const LowerTriangle& lower, Team& team);

}  // namespace hyperjax
