// Where a factor's sparse columns should end, and its core begin.
#pragma once

#include "sparse/layout.hpp"

namespace hyperjax {

// is_single says whether the core is likely to be factorised in single precision.
Layout quickest_layout(const Tree& tree, bool is_single);

}  // namespace hyperjax
