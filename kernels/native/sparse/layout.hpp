// The size and the cost of a Cholesky factor, which are known before anything holds it.
//
// A factor has *sparse columns*, which several shifts share in the lanes of a vector, and then a *core* of dense
// panels, which each shift factorises by matrix products.
#pragma once

#include <cstddef>
#include <span>

#include "sparse/matrix.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Wide enough for a product to run near its peak, and narrow enough to stay in the cache while it gathers its updates.
inline constexpr std::size_t kMaxPanel = 96;
// A narrower panel updates the others in plain loops.
inline constexpr std::size_t kLeastProductPanel = 4;

// The elimination tree. A column comes after its descendants.
struct Tree {
    Buffer<Index> order;    // the matrix's row for each column
    Buffer<Index> parents;  // the first row below the diagonal in the factor
    Buffer<Index> counts;   // the entries of each column, with its diagonal
};

// order is a permutation of the rows.
Tree elimination_tree(const SparseMatrix& matrix, std::span<const Index> order, Team& team);

// For each column, the greatest count among it and its descendants.
Buffer<Index> greatest_counts(const Tree& tree);

// Where the core begins.
struct Cut {
    std::size_t least_count =
        0;  // the core has the columns with so many entries, and their ancestors; with 0 there are no lanes
    bool is_dense = false;  // whether it is held as one dense triangle
};

// A supernode: neighbouring columns of the factor, held as one dense matrix of height × width.
struct Panel {
    Index first, width, height;
    std::size_t rows, values;  // where those begin
};

struct Layout : Tree {
    bool has_lanes = false;  // if not, there are no sparse columns, and a thread holds one factor at a time
    std::size_t sparse_columns = 0, sparse_entries = 0;
    Buffer<Panel> panels;
    std::size_t rows = 0, entries = 0;  // of all the panels
    // Of one factorisation: in sparse columns, in products of panels, and in loops over narrow panels. And the entries
    // that wide panels scatter.
    double sparse_flops = 0, product_flops = 0, loop_flops = 0, scattered = 0;
};

Layout lay_out(const Tree& tree, Cut cut);

Buffer<Index> inverse_of(std::span<const Index> order);

}  // namespace hyperjax
