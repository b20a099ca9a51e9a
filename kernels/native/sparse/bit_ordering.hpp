// An order of elimination by exact minimum degree, for a matrix whose pattern fits the cache as a square of bits.
#pragma once

#include "sparse/matrix.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Whether this is quicker than the quotient graph.
bool suits_bit_ordering(const SparseMatrix& matrix);

// The rows in their order. Once the rest is about dense, it is sorted by degree.
Buffer<Index> minimum_degree_by_bits(const SparseMatrix& matrix, Team& team);

}  // namespace hyperjax
