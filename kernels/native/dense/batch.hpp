// The fused kernel: all four steps for a few hypergraphs at a time, without leaving the cache.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "simd/kernels.hpp"
#include "structure/edges.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Up to here, a block's dense matrix stays in the second-level cache.
inline constexpr std::size_t kMaxFusedBlock = HYPERJAX_MAX_BLOCK;
// A graded block is factorised densely at each node, which pays only up to this size.
inline constexpr std::size_t kMaxGradedBlock = HYPERJAX_MAX_GRADED;

struct BlockLimits {
    std::size_t plain = 0;
    std::size_t graded = 0;
    double sparse_bytes = 0;  // for the factors of a larger block. With none, its hypergraph is left to the planner.
};

struct Scores {
    std::span<double> entropies;
    std::span<std::int64_t> sizes;  // for each valid hypergraph: its vertices in edges, and its distinct edges
};

// Runs of hypergraphs that make one thread's task, `least` of them or more. They depend on the input alone.
std::vector<std::size_t> task_cuts(std::span<const std::int64_t> offsets, std::size_t k, std::size_t least = 1);

// Hypergraph i has the rows offsets[i]:offsets[i + 1], which must be in range. Its entropy is NaN if its edges are
// not valid, or if one of its blocks is past the limits.
void batch_entropies(const RawEdges& edges, std::span<const std::int64_t> offsets, BlockLimits limits,
                     const Kernels& kernels, Team& team, Scores out);

}  // namespace hyperjax
