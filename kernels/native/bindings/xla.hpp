// The fused kernel as a handler of XLA's foreign function interface.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

// Adds xla_handler and xla_version, if the build had jaxlib's headers.
void bind_xla(nanobind::module_& module);

}  // namespace hyperjax
