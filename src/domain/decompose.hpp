#pragma once

#include "domain/cloud.hpp"
#include "domain/domain.hpp"

namespace isohalo::BACKEND {

/// Collective. Moves the particles, which may start anywhere, to ranges of the curve that hold equally many: the
/// walks cost about the same for every particle.
void decompose(Domain& domain, Clouds& primaries, Clouds& secondaries);

/// Collective. Whether two particles of these clouds have one ID.
bool idsRepeat(Domain& domain, const Clouds& primaries, const Clouds& secondaries);

}  // namespace isohalo::BACKEND
