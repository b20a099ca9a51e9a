// The planner, as Python calls it.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

void bind_plan(nanobind::module_& module);

}  // namespace hyperjax
