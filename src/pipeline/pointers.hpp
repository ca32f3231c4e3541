#pragma once

#include "pipeline/radii.hpp"

namespace isohalo::BACKEND {

/// Collective. Writes the paper's own pointers and first labels to /Particles: each primary's highest-density neighbour
/// among all that it is linked to, and the peak to which those lead. The halo tree needs neither.
void writeNeighbourPointers(Job& job, const Radii& radii, const Paged<float>& densities);

}  // namespace isohalo::BACKEND
