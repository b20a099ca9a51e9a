// The fused kernel and a sparse product, as handlers of XLA's foreign function interface.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

// Adds xla_entropy, xla_product and xla_version, if the build had jaxlib's headers.
void bind_xla(nanobind::module_& module);

}  // namespace hyperjax
