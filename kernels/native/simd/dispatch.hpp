// Chooses among the instruction sets at run time.
#pragma once

#include <string_view>
#include <vector>

#include "simd/kernels.hpp"

namespace hyperjax {

// Those that this CPU and its operating system can run, the widest first.
const std::vector<const Kernels*>& usable_kernels();

// Throws std::invalid_argument for a name that is not among them.
const Kernels& kernels_named(std::string_view name);

}  // namespace hyperjax
