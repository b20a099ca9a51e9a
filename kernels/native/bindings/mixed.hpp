// Batches with edges of mixed sizes, as Python calls them.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

void bind_mixed(nanobind::module_& module);

}  // namespace hyperjax
