// An order of elimination with little fill: approximate minimum degree (Amestoy, Davis and Duff 1996).
#pragma once

#include "sparse/matrix.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// The rows in their order. Once the rest is about dense, or would have more than max_fill entries, it is left as it
// comes, so a hopeless matrix is given up early.
Buffer<Index> minimum_degree(const SparseMatrix& matrix, double max_fill, Team& team);

}  // namespace hyperjax
