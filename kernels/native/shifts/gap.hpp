// How far the other eigenvalues of a connected Laplacian are from its zero, with no factorisation.
#pragma once

#include <optional>

#include "sparse/matrix.hpp"
#include "structure/blocks.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct Gap {
    double least;           // no other eigenvalue is below this
    double reciprocal_sum;  // and Σ 1/λ over them is at most this
};

// None unless the block is a connected Laplacian: a graph's, or Bolla's, Rodriguez's or Zhou's matrix.
std::optional<Gap> laplacian_gap(const Block& block, const SparseMatrix& matrix, Team& team);

}  // namespace hyperjax
