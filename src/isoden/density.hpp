#pragma once

#include "isoden/density_rule.hpp"
#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// The density of each point that has a radius. `masses` and `velocities` cover the whole tree; the first is absent
/// where all are equal, and the second is read in phase space only.
Buffer<float> densities(const Tree& tree, const Buffer<float>& radii, const Buffer<double>& masses,
                        const Buffer<Velocity>& velocities, const DensityRule& rule);

}  // namespace isohalo::BACKEND
