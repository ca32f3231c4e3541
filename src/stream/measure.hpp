#pragma once

#include "stream/groups.hpp"
#include "stream/top_groups.hpp"

namespace isohalo::BACKEND {

/// Collective. Reads all columns of the particles in the groups' boxes, and runs `fof` itself on them, so that filters,
/// secondary particles and properties are its own. The first rank's `top` gets the groups.
void measureLocatedGroups(LocatedGroups located, const GroupSearch& search, TopGroups& top);

}  // namespace isohalo::BACKEND
