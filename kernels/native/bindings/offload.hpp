// Large blocks for another device, as Python calls them.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

void bind_offload(nanobind::module_& module);

}  // namespace hyperjax
