// For a block that fills: an orthogonal reduction to a band, all in matrix products. Its shifts then cost little.
#pragma once

#include <cstddef>

#include "simd/kernels.hpp"
#include "sparse/matrix.hpp"
#include "structure/blocks.hpp"
#include "support/team.hpp"

namespace hyperjax {

// A band matrix with the block's eigenvalues. It adds about n³ / 3 steps to the team's progress.
SparseMatrix reduce_to_band(const Block& block, const Kernels& kernels, Team& team);

}  // namespace hyperjax
