#pragma once

#include "domain/cloud.hpp"
#include "domain/team.hpp"

namespace isohalo::BACKEND {

/// Collective. Moves the particles, which may start anywhere, to ranges of the curve that hold equally many: the
/// walks cost about the same for every particle.
void decompose(Team& team, Clouds& primaries, Clouds& secondaries);

/// Collective. Whether two particles of these clouds have one ID.
bool idsRepeat(Team& team, const Clouds& primaries, const Clouds& secondaries);

}  // namespace isohalo::BACKEND
