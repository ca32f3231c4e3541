// Positions are 32-bit fixed point. A periodic box fills the range, so its wrap is integer overflow; open data fills
// at most half, so the nearest image is always the point itself.
#pragma once

#include <array>
#include <cmath>

#include "core/portable.hpp"

namespace isohalo {

struct Point {
    u32 x, y, z;
};

/// The offset from `from` to the nearest image of `to`, in steps of the grid.
HOST_DEVICE inline i32 offset(u32 from, u32 to) { return static_cast<i32>(to - from); }

/// The one distance rule, in squared steps. octree/walk.hpp spells the same operations for lane vectors.
HOST_DEVICE inline float distanceSquared(Point a, Point b) {
    const auto dx = static_cast<float>(offset(a.x, b.x));
    const auto dy = static_cast<float>(offset(a.y, b.y));
    const auto dz = static_cast<float>(offset(a.z, b.z));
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
    double scale = 1;  ///< steps per length
    double box = 0;    ///< the periodic side; 0 for open data

    static Grid periodic(double side, double corner) { return {{corner, corner, corner}, kSteps / side, side}; }
    static Grid open(const std::array<double, 3>& lowest, const std::array<double, 3>& highest) {
        double extent = 0;
        for (int axis = 0; axis < 3; ++axis) extent = std::fmax(extent, highest[axis] - lowest[axis]);
        // A power of two keeps exact distances exact.
        return {lowest, extent > 0 ? std::ldexp(1.0, 30 - std::ilogb(extent * (1 + 1e-9))) : kSteps, 0};
    }

    /// Rounds a position to the grid, into the low word unless the result isAstray. With no branch, loops vectorise.
    [[nodiscard]] HOST_DEVICE u64 rounded(int axis, double position) const {
        return bitCast<u64>((position - origin[axis]) * scale + kRounder) ^ 0x4330000000000000ULL;
    }
    HOST_DEVICE static bool isAstray(u64 rounded) { return rounded >> 52 != 0; }

    [[nodiscard]] HOST_DEVICE u32 coordinate(int axis, double position) const {
        const u64 near = rounded(axis, position);
        if (!isAstray(near)) return static_cast<u32>(near);
        return static_cast<u32>(bitCast<u64>(fmod(position - origin[axis], kSteps / scale) * scale + kRounder));
    }

    /// The position `shift` steps from a coordinate, wrapped into a periodic box.
    [[nodiscard]] double position(int axis, u32 coordinate, double shift = 0) const {
        double steps = coordinate + shift;
        if (box > 0) {
            steps -= kSteps * std::floor(steps / kSteps);
            if (steps / scale >= box) steps = 0;
        }
        return origin[axis] + steps / scale;
    }

    /// The largest distanceSquared of two points no farther apart than `length`.
    [[nodiscard]] float squaredSteps(double length) const {
        const auto steps = static_cast<float>(std::fmin(std::ceil(length * scale), kSteps));
        return steps * steps;
    }
};

}  // namespace isohalo
