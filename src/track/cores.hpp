// Where a subhalo's core is in phase space, and whether two cores have become one.
#pragma once

#include <array>
#include <span>

#include "core/grid.hpp"

namespace isohalo {

struct PhasePoint {
    Point position;
    std::array<float, 3> velocity;
    double mass;
};

/// All are medians, so that a few members far away change nothing.
struct Core {
    Point centre;
    std::array<double, 3> velocity;
    double radiusSquared;  ///< in steps of the grid
    double speedSquared;   ///< about `velocity`

    [[nodiscard]] double speedSquaredOf(const PhasePoint& point) const;
};

/// There must be at least one member.
Core measureCore(std::span<const PhasePoint> members);

/// The cores lie within their own spread of each other, in position and velocity together. One that only passes
/// through the other is told apart by its speed.
bool haveMerged(const Core& one, const Core& other);

}  // namespace isohalo
