// The solvers for one large block. Matrices and analyses are opaque to Python, so they need no second check.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

void bind_sparse(nanobind::module_& module);

}  // namespace hyperjax
