// The density matrix ρ = √G / Z of a hypergraph, or L / tr L of a graph, on labels that it shares with others.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "simd/kernels.hpp"
#include "structure/edges.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// Block i has the labels bounds[i]:bounds[i + 1]. The blocks' packed triangles lie one after another in `entries`.
// It has no labels if the edges are not valid, or if a block is past the limit or badly conditioned.
struct Density {
    Buffer<Index> labels, bounds;
    Buffer<double> entries;
};

// Hypergraph i has the rows offsets[i]:offsets[i + 1]. Every label is in [0, label_count), and no weight is 0.
std::vector<Density> densities(const RawEdges& edges, std::span<const std::int64_t> offsets, std::size_t label_count,
                               std::size_t max_block, const Kernels& kernels, Team& team);

}  // namespace hyperjax
