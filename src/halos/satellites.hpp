// --satellites grown. The satellites of the halo tree are unbound first. A second search, in phase space, adds those
// near their host's centre whose peak does not stand out in space. All grow, and then are unbound again, and the
// centrals last.
#pragma once

#include "halos/subhalos.hpp"
#include "isohalo/options.hpp"

namespace isohalo::BACKEND {

struct GrowthRule {
    const FinderOptions& options;
    const Physics& physics;
    unsigned peakTypes;  ///< a bit for each
    float linkSquared;   ///< in steps
    bool idsRepeat;
};

/// The whole groups and the grown satellites, ready for their last unbinding.
Candidates findGrownCandidates(Members& members, const Branches& branches, const GrowthRule& rule);

}  // namespace isohalo::BACKEND
