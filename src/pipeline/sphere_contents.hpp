#pragma once

#include "pipeline/local_catalogue.hpp"
#include "pipeline/shell_queries.hpp"

namespace isohalo::BACKEND {

/// Collective. Fills what the job's properties ask of the groups' spheres, whose radii are known, and the profiles.
/// Returns how many particles this rank has gathered for that.
u64 measureSphereContents(Job& job, ShellQueries& queries, LocalCatalogue& found);

}  // namespace isohalo::BACKEND
