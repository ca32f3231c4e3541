#pragma once

#include "pipeline/job.hpp"
#include "pipeline/local_catalogue.hpp"

namespace isohalo::BACKEND {

/// Fills the groups' spherical masses, from the particles of all parts.
void measureSpheres(Job& job, LocalCatalogue& found);

}  // namespace isohalo::BACKEND
