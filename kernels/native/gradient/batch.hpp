// From raw rows to each hypergraph's entropy, and its derivative in each row's weight.
#pragma once

#include <cstdint>
#include <span>

#include "mixed/edges.hpp"
#include "plan/goal.hpp"
#include "structure/edges.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct Gradients {
    std::span<double> entropies, derivatives;
};

// Hypergraph i has the rows offsets[i]:offsets[i + 1], which must be in range, and each row must have a weight. Its
// results are NaN if its edges are not valid. The derivative of padding is 0. Where edges.keeps_zeros, a row of weight
// 0 has its one-sided derivative, which is infinite if the row raises the rank.
void batch_gradients(const RawEdges& edges, std::span<const std::int64_t> offsets, Goal goal, Team& team,
                     Gradients out);

// The same for rows of mixed sizes, which must keep their zeros. The results are also NaN for a tensor of order 2. A
// row of weight 0 that is larger than the tensor's order gets +∞, and the engine finds the true sign.
void batch_gradients(const MixedRows& rows, std::span<const std::int64_t> offsets, Goal goal, Team& team,
                     Gradients out);

}  // namespace hyperjax
