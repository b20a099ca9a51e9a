// For a block whose factor would fill: an orthogonal reduction to a band, nearly all in products of tiles. A shift
// then costs little.
#pragma once

#include <cstddef>

#include "simd/kernels.hpp"
#include "sparse/matrix.hpp"
#include "structure/blocks.hpp"
#include "support/team.hpp"

namespace hyperjax {

// What the reduction of so many rows allocates.
double band_bytes(std::size_t rows);

// A band matrix with the eigenvalues of the block.
SparseMatrix reduce_to_band(const Block& block, const Kernels& kernels, Team& team, Progress progress);

}  // namespace hyperjax
