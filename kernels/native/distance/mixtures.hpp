// The entropy of (ρ + σ) / 2, block by block.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "distance/density.hpp"

namespace hyperjax {

// Past this, LAPACK is quicker.
inline constexpr std::size_t kMaxMixedBlock = 1024;

// out[i] is for the densities pairs[2 i] and pairs[2 i + 1]. It is NaN if one of them has no labels, or if the mixture
// has a block past max_block. Each pair adds a step to the team's progress.
void mixture_entropies(std::span<const Density> densities, std::span<const std::int64_t> pairs, std::size_t label_count,
                       std::size_t max_block, const Kernels& kernels, Team& team, std::span<double> out);

}  // namespace hyperjax
