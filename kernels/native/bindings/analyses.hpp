// The functions that screen correlations, and that split an entropy into degrees and wiring.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

void bind_analyses(nanobind::module_& module);

}  // namespace hyperjax
