// A Markov chain on the hypergraphs with given degrees (Chodrow 2020). It is symmetric, so it tends to the uniform
// distribution over those that it can reach.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hyperjax {

// A step takes two edges, keeps their common vertices, and deals out the rest by a random permutation. One that
// would repeat an edge is rejected, and still counts. The engine's fallback in Python draws the same numbers.
//
// rows holds two or more distinct edges of size k, each ascending. They are changed in place.
void shuffle(std::span<Index> rows, std::size_t k, std::uint64_t seed, std::size_t steps, Team& team);

}  // namespace hyperjax
