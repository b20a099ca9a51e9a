// The fused kernel: all four steps for a few hypergraphs at a time, without leaving the cache.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "simd/kernels.hpp"
#include "structure/edges.hpp"
#include "support/team.hpp"

namespace hyperjax {

struct BlockLimits {
    std::size_t plain;
    std::size_t graded;
};

struct Scores {
    std::span<double> entropies;
    std::span<std::int64_t> sizes;  // for each valid hypergraph: its vertices in edges, and its distinct edges
};

// Hypergraph i has the rows offsets[i]:offsets[i + 1], which must be in range. Its entropy is NaN if its edges are
// not valid, or if one of its blocks is past the limits.
void batch_entropies(const RawEdges& edges, std::span<const std::int64_t> offsets, BlockLimits limits,
                     const Kernels& kernels, Team& team, Scores out);

}  // namespace hyperjax
