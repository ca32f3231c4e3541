#pragma once

#include <nanobind/nanobind.h>

namespace isohalo::python {

/// Adds the calls of isohalo/in_situ.hpp to the module.
void bindInSitu(nanobind::module_& module);

}  // namespace isohalo::python
