// The formulas of property_table.cpp that the spheres' properties share.
#pragma once

#include "properties/property.hpp"

namespace isohalo::formula {

void boundaryShare(const Measured& set, double* out);
void concentration(const Measured& set, double* out);
void angularMomentum(const Measured& set, double* out);
void kinetic(const Measured& set, double* out);
void potential(const Measured& set, double* out);

}  // namespace isohalo::formula
