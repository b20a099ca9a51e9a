// The symbolic analysis, which all the shifts share. It knows a factor's size and cost before anything holds it.
#pragma once

#include <cstddef>
#include <span>

#include "sparse/matrix.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Wide enough for BLAS to run near its peak, and narrow enough to stay in the cache while it gathers its updates.
inline constexpr std::size_t kMaxPanel = 96;
// A narrower panel updates the others in plain loops.
inline constexpr std::size_t kLeastProductPanel = 4;

// A supernode: neighbouring columns of the factor, held as one dense matrix of height × width.
struct Panel {
    Index first, width, height;
    std::size_t rows, values;  // where those begin
};

struct Analysis {
    // The matrix in its new order, with only the entries right of the diagonal.
    SparseMatrix upper;
    Buffer<Index> places;  // each row's, in that order
    Buffer<char> is_face;
    Buffer<Panel> panels;
    std::size_t rows = 0, entries = 0;         // of all the panels
    double product_flops = 0, loop_flops = 0;  // of one factorisation
};

// order is a permutation of the rows.
Analysis analyse(const SparseMatrix& matrix, std::span<const Index> order, Team& team);

// The ascending rows of each panel, and each row's panel.
struct Structure {
    Buffer<Index> rows, panel_of;
};
Structure find_structure(const Analysis& analysis, Team& team);

}  // namespace hyperjax
