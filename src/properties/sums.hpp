// What the back end measures of a set of particles, for the formulas of columns.hpp. Lengths are in steps of the grid.
#pragma once

#include <cmath>

#include "particles/fields.hpp"
#include "properties/analytic.hpp"

namespace isohalo {

/// A particle as seen from another.
struct Relative {
    double weight;  ///< its mass, or 1 where all are equal
    double x[3], v[3];
};

/// A set's first member, and the weighted means about it.
struct SetFrame {
    u64 id;
    Point origin;
    Velocity originVelocity;
    Relative mean;  ///< with the total weight
};

/// The comoving position `shift` steps from a point.
inline Triple positionOf(const Grid& grid, Point point, const Triple& shift = {}) {
    return {grid.position(0, point.x, shift[0]), grid.position(1, point.y, shift[1]),
            grid.position(2, point.z, shift[2])};
}

/// What is known of any set.
struct SetSums {
    const Physics& physics;
    const SetFrame& frame;
    double massPerWeight;
    std::array<i64, kMaxTypes> countByType{};
    std::array<double, kMaxTypes> weightByType{};

    [[nodiscard]] double mass() const { return frame.mean.weight * massPerWeight; }
    [[nodiscard]] Triple velocityPeculiar() const {
        const Velocity& v = frame.originVelocity;
        return {v.x + frame.mean.v[0], v.y + frame.mean.v[1], v.z + frame.mean.v[2]};
    }
};

/// Weighted means about the centre of mass: x_j x_k, x cross v, v^2, x dot v, and minus the potential.
enum Moment { kXX, kYY, kZZ, kXY, kXZ, kYZ, kCross, kSpeedSquared = kCross + 3, kOutflow, kMinusPotential, kMoments };

/// Where the circular velocity peaks, and where the profile ends. All 0 where the members are in one place.
struct VmaxPeak {
    double mass;  ///< in shares of the greatest particle's
    float squaredRadius, lastSquaredRadius;
};

/// What is known of a bound set besides.
struct BoundSums : SetSums {
    std::array<double, kMoments> mean;  ///< the potential is physical
    Shape shape;
    Point centre;  ///< the member of lowest potential, about which the rest is measured
    double halfMassRadius;
    std::array<double, kMaxTypes> halfMassRadiusByType;
    VmaxPeak peak;
    double mass200;  ///< of the members within 200 times the critical density

    [[nodiscard]] double comoving(double steps) const { return steps / physics.grid.scale; }
    [[nodiscard]] double physicalPerStep() const { return physics.scaleFactor / physics.grid.scale; }
    [[nodiscard]] double vmaxRadiusComoving() const { return comoving(std::sqrt(double{peak.squaredRadius})); }
    /// The members' own R200c; where the critical density is unknown, the distance of the last.
    [[nodiscard]] double edgeComoving() const {
        return physics.criticalDensity > 0 ? overdensityRadius(kCrit200, mass200, physics)
                                           : comoving(std::sqrt(double{peak.lastSquaredRadius}));
    }
    /// The greatest enclosed mass over comoving radius.
    [[nodiscard]] double peakMassOverRadius() const {
        return peak.squaredRadius > 0 ? peak.mass * physics.greatestMass / vmaxRadiusComoving() : 0;
    }
    /// The mean square of the speed about the centre of mass, with the Hubble flow.
    [[nodiscard]] double speedSquared() const {
        const double flow = physics.hasVelocities ? physics.hubbleRate * physicalPerStep() : 0;
        return std::max(
            0.0, mean[kSpeedSquared] + 2 * flow * mean[kOutflow] + flow * flow * (mean[kXX] + mean[kYY] + mean[kZZ]));
    }
};

}  // namespace isohalo
