// A satellite's candidate ends where its density meets its host's, far inside its true edge. Growth gives it the rest.
#pragma once

#include "halos/members.hpp"
#include "halos/shells.hpp"

namespace isohalo::BACKEND {

/// A bound satellite before it grows.
struct Seed {
    Index group;
    Index parent;  ///< another seed, or kNone for the group's central
    Index peak;    ///< the member that is its centre
    Index size;
};

/// `seeds` run from the smallest up, and `owner` has each member's seed or kNone. Six times over, each seed takes the
/// members of larger ones and of none that it binds, and that are nearer to it than to its parent in phase space.
/// `centrals` has the frame of what no seed holds in each group.
void growSeeds(const Members& members, const std::vector<Seed>& seeds, const std::vector<HaloFrame>& centrals,
               const Buffer<Index>& owner, const Physics& physics);

}  // namespace isohalo::BACKEND
