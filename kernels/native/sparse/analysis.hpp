// The pattern of a Cholesky factor, which all the shifts share.
#pragma once

#include <cstddef>
#include <span>

#include "simd/kernels.hpp"
#include "sparse/layout.hpp"
#include "sparse/matrix.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct Analysis : Layout {
    Analysis(const SparseMatrix& matrix, Layout layout, Team& team);

    // It points into this object.
    [[nodiscard]] SparseColumns sparse_pattern() const;

    // The matrix in its new order, with only the entries right of the diagonal.
    SparseMatrix upper;
    Buffer<Index> places;         // each row's, in that order
    Buffer<double> shift_scales;  // 0 for an extra row
    // The ascending rows of each sparse column, and its entries again by rows.
    Buffer<std::size_t> sparse_bounds, use_bounds;
    Buffer<Index> sparse_rows;
    Buffer<SparseColumns::Use> uses;
    // The ascending rows of each panel, and each column's panel.
    Buffer<Index> panel_rows, panel_of;

private:
    void permute(const SparseMatrix& matrix, Team& team);
    void find_sparse_rows(const SparseMatrix& matrix, Team& team);
    void find_panel_rows(Team& team);
    // The rows below a sparse column, or below the finished panel that has this column.
    [[nodiscard]] std::span<const Index> rows_left_by(Index column) const;
};

}  // namespace hyperjax
