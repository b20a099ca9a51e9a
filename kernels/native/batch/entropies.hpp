// From raw rows to entropies: all the steps for a few hypergraphs at a time, without leaving the cache.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "mixed/edges.hpp"
#include "plan/goal.hpp"
#include "structure/edges.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct Scores {
    std::span<double> entropies;
    std::span<std::int64_t> sizes;  // for each valid hypergraph: its vertices in edges, and its distinct edges
};

// Runs of hypergraphs that make one thread's task, `least` of them or more. They depend on the input alone.
std::vector<std::size_t> task_cuts(std::span<const std::int64_t> offsets, std::size_t k, std::size_t least = 1);
std::vector<std::size_t> task_cuts(const RawEdges& edges, std::span<const std::int64_t> offsets);
std::vector<std::size_t> task_cuts(const MixedRows& rows, std::span<const std::int64_t> offsets);

enum class IfTooLarge : std::uint8_t { kThrow, kGiveNaN };

// Hypergraph i has the rows offsets[i]:offsets[i + 1], which must be in range. Its entropy is NaN if its edges are
// not valid.
void batch_entropies(const RawEdges& edges, std::span<const std::int64_t> offsets, const Goal& goal,
                     IfTooLarge if_too_large, Team& team, Scores out);

// The same for rows of mixed sizes. An entropy is also NaN if a block does not fit, and for a tensor of order 2.
void batch_entropies(const MixedRows& rows, std::span<const std::int64_t> offsets, const Goal& goal, Team& team,
                     std::span<double> entropies);

}  // namespace hyperjax
