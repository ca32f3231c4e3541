#pragma once

#include "pipeline/job.hpp"
#include "pipeline/local_catalogue.hpp"

namespace isohalo::BACKEND {

/// Fills the groups' spheres and profiles, from the particles of all parts, and the summary's counts of what that cost.
void measureSpheres(Job& job, LocalCatalogue& found, Summary& summary);

}  // namespace isohalo::BACKEND
