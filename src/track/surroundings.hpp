// The particles around a known subhalo that may be its own. Without them a subhalo could only lose members, and one
// that was found with just its inner part might not stay bound at all.
#pragma once

#include <span>
#include <vector>

#include "core/physics.hpp"
#include "halos/members.hpp"
#include "track/cores.hpp"

namespace isohalo::BACKEND {

/// What a group still has of a known subhalo.
struct Remnant {
    Index group;
    std::vector<Index> members;  ///< ascending, and not empty
    Core core;
};

std::vector<PhasePoint> phasePointsOf(const Particles& particles, const Buffer<Index>& chosen, const Physics& physics);

/// For each remnant, the other members of its group nearby that its own gravity binds, out to where the unbound ones
/// outweigh it. So at the centre of its host it takes nothing. The remnants come group by group.
std::vector<std::vector<Index>> boundSurroundings(const Particles& particles, const Segments& groups,
                                                  std::span<const Remnant> remnants, const Physics& physics);

}  // namespace isohalo::BACKEND
