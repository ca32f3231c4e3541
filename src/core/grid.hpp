// Positions are 32-bit fixed point. Each side of a periodic box fills the range, so its wrap is integer overflow; open
// data fills at most half, so the nearest image is always the point itself. Lengths are in steps, the unit of the
// coordinate along the longest side. A shorter side has a finer unit, which the Aspect turns into steps.
#pragma once

#include <array>
#include <cmath>

#include "core/portable.hpp"
#include "core/sides.hpp"

namespace isohalo {

struct Point {
    u32 x, y, z;
};

/// Each side of the box over the longest. All are 1 for a cube and for open data, where they change no bit.
struct Aspect {
    float x = 1, y = 1, z = 1;
    bool isCubic = true;

    [[nodiscard]] HOST_DEVICE float operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
};

/// The offset from `from` to the nearest image of `to`, in units of that coordinate.
HOST_DEVICE inline i32 coordinateOffset(u32 from, u32 to) { return static_cast<i32>(to - from); }

/// The same in steps, along an axis with this `share` of the Aspect.
template <class Real = double>
HOST_DEVICE inline Real offset(u32 from, u32 to, float share) {
    return static_cast<Real>(coordinateOffset(from, to)) * share;
}

/// The one distance rule, in squared steps. octree/walk.hpp spells the same operations for lane vectors.
HOST_DEVICE inline float distanceSquared(Point a, Point b, Aspect aspect) {
    const auto dx = offset<float>(a.x, b.x, aspect.x);
    const auto dy = offset<float>(a.y, b.y, aspect.y);
    const auto dz = offset<float>(a.z, b.z, aspect.z);
    return fmaf(dz, dz, fmaf(dy, dy, dx * dx));
}

/// Holds the points whose distanceSquared from `centre` is at most `radiusSquared`.
struct Sphere {
    Point centre;
    float radiusSquared;
};

/// A hash of a position, which orders particles whose IDs are repeated.
HOST_DEVICE inline u64 hashOf(Point point) { return mixBits(mixBits(u64{point.x} << 32 | point.y) + point.z); }

/// The map between a snapshot's comoving lengths and the grid.
struct Grid {
    static constexpr double kSteps = 4294967296.0;
    static constexpr double kRounder = 0x1.8p52;  ///< adding it leaves the nearest integer in the low bits

    std::array<double, 3> origin{};
    double scale = 1;                          ///< steps per length
    std::array<double, 3> axisScale{1, 1, 1};  ///< units of each coordinate per length
    Sides sides{};                             ///< of the periodic box; 0 for open data
    Aspect aspect{};

    static Grid periodic(const Sides& sides, const std::array<double, 3>& corner) {
        const double longest = std::fmax(sides[0], std::fmax(sides[1], sides[2]));
        const auto share = [&](int axis) { return static_cast<float>(sides[axis] / longest); };
        return {corner,
                kSteps / longest,
                {kSteps / sides[0], kSteps / sides[1], kSteps / sides[2]},
                sides,
                {share(0), share(1), share(2), areEqual(sides)}};
    }
    static Grid open(const std::array<double, 3>& lowest, const std::array<double, 3>& highest) {
        double extent = 0;
        for (int axis = 0; axis < 3; ++axis) extent = std::fmax(extent, highest[axis] - lowest[axis]);
        // A power of two keeps exact distances exact.
        const double steps = extent > 0 ? std::ldexp(1.0, 30 - std::ilogb(extent * (1 + 1e-9))) : kSteps;
        return {lowest, steps, {steps, steps, steps}};
    }

    [[nodiscard]] bool isPeriodic() const { return sides[0] > 0; }

    /// Rounds a position to the grid, into the low word unless the result isAstray. With no branch, loops vectorise.
    [[nodiscard]] HOST_DEVICE u64 rounded(int axis, double position) const {
        return bitCast<u64>((position - origin[axis]) * axisScale[axis] + kRounder) ^ 0x4330000000000000ULL;
    }
    HOST_DEVICE static bool isAstray(u64 rounded) { return rounded >> 52 != 0; }

    [[nodiscard]] HOST_DEVICE u32 coordinate(int axis, double position) const {
        const u64 near = rounded(axis, position);
        if (!isAstray(near)) return static_cast<u32>(near);
        const double within = fmod(position - origin[axis], kSteps / axisScale[axis]);
        return static_cast<u32>(bitCast<u64>(within * axisScale[axis] + kRounder));
    }

    /// The position `shift` steps from a coordinate, wrapped into a periodic box.
    [[nodiscard]] double position(int axis, u32 coordinate, double shift = 0) const {
        double units = coordinate + shift / aspect[axis];
        if (isPeriodic()) {
            units -= kSteps * std::floor(units / kSteps);
            if (units / axisScale[axis] >= sides[axis]) units = 0;
        }
        return origin[axis] + units / axisScale[axis];
    }

    /// The largest distanceSquared of two points no farther apart than `length`.
    [[nodiscard]] float squaredSteps(double length) const {
        float steps = 0;
        for (int axis = 0; axis < 3; ++axis) {
            const auto units = static_cast<float>(std::fmin(std::ceil(length * axisScale[axis]), kSteps));
            steps = std::fmax(steps, units * aspect[axis]);
        }
        return steps * steps;
    }
};

}  // namespace isohalo
