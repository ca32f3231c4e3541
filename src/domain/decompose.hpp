#pragma once

#include "domain/domain.hpp"
#include "domain/stored_particles.hpp"

namespace isohalo::BACKEND {

/// Collective. Moves the particles, which may start anywhere, to ranges of the curve that hold equally many: the
/// walks cost about the same for every particle. Sets domain.regions to those ranges.
void decompose(Domain& domain, PagedParticles& primaries, PagedParticles& secondaries);

/// Collective. Whether two of these particles have the same ID.
bool idsRepeat(Domain& domain, const PagedParticles& primaries, const PagedParticles& secondaries);

}  // namespace isohalo::BACKEND
