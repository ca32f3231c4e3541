// Which bound sets of a group have merged, by their cores. It is decided on the host.
#pragma once

#include <span>
#include <vector>

#include "core/grid.hpp"

namespace isohalo {

/// A core is the most bound tracers of a set.
inline constexpr Index kCoreSize = 20;

/// A bound set in a few numbers. Lengths are in steps of the grid, and masses in shares of the greatest particle's.
struct Core {
    Point centre;   ///< of its core
    Index tracers;  ///< in the whole set
    double coreVelocity[3];
    double radius, dispersion;  ///< of its core, in three dimensions
    double mass, velocity[3];   ///< of the whole set; the velocity has the Hubble flow from `centre`
    float minusPotential;       ///< of its most bound member
    Index mostBound;            ///< that member
};

/// For each set the one that it sinks into, or kNone. Sets come group by group, and each may sink into those before it:
/// where the cores' distances in space and velocity, in units of that one's spreads, sum to under 2.
/// Group g has the sets [start[g], start[g + 1]).
std::vector<Index> findSinks(std::span<const Core> cores, const std::vector<Index>& start, Aspect aspect);

}  // namespace isohalo
