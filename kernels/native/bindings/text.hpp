// The functions that read and write text.
#pragma once

#include <nanobind/nanobind.h>

namespace hyperjax {

void bind_text(nanobind::module_& module);

}  // namespace hyperjax
