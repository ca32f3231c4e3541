// The passes that work on the particles where they lie: ghosts, groups, densities and the whole snapshot's halo tree.
#pragma once

#include "pipeline/members.hpp"

namespace isohalo::BACKEND {

struct LabelledParticles {
    MemberPages members;
    Sets groups;
    Branches branches{};     ///< with --halo-tree whole
    double densityUnit = 0;  ///< with --halo-tree groups
};

/// Collective.
LabelledParticles labelParticles(Job& job, Summary& summary);

}  // namespace isohalo::BACKEND
