// From raw rows to each hypergraph's entropy, and its derivative in each row's weight.
#pragma once

#include <cstdint>
#include <span>

#include "plan/goal.hpp"
#include "structure/edges.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct Gradients {
    std::span<double> entropies, slopes;
};

// Hypergraph i has the rows offsets[i]:offsets[i + 1], which must be in range, and each row must have a weight. Its
// results are NaN if its edges are not valid. The slope of padding is 0. Where edges.keeps_zeros, a row of weight 0 has
// its one-sided derivative, which is infinite if the row raises the rank.
void batch_gradients(const RawEdges& edges, std::span<const std::int64_t> offsets, Goal goal, Team& team,
                     Gradients out);

}  // namespace hyperjax
