// When a sphere is under an overdensity. Distances are in steps of the grid, and masses in shares of the greatest
// particle's.
#pragma once

#include <numbers>

#include "octree/shell.hpp"
#include "properties/analytic.hpp"

namespace isohalo {

/// The overdensities on the grid. They compare squares, so that no cube root is taken on the device.
struct Thresholds {
    double squared[kOverdensityCount] = {};  ///< of the mass in a sphere of radius 1

    explicit Thresholds(const Physics& physics) {
        for (int k = 0; k < kOverdensityCount && physics.greatestMass > 0; ++k) {
            const double scale = physics.grid.scale;
            const double mass =
                4 * std::numbers::pi / 3 * overdensity(k, physics) / physics.greatestMass / scale / scale / scale;
            squared[k] = mass * mass;
        }
    }

    [[nodiscard]] HOST_DEVICE bool isUnder(int k, double mass, double squaredRadius) const {
        return mass * mass < squared[k] * (squaredRadius * squaredRadius * squaredRadius);
    }

    /// The first distance, from `begin` on, at which a mass is under the threshold.
    [[nodiscard]] DistanceBits endOfMass(int k, double mass, DistanceBits begin = 0) const {
        return partitionPoint(begin, kBeyondAll,
                              [&](DistanceBits radius) { return !isUnder(k, mass, bitCast<float>(radius)); });
    }
};

/// What turns a mass inside overdensity k into the snapshot's units; 0 where that overdensity is unknown.
inline double sphereMassUnit(int k, const Physics& physics) {
    return overdensity(k, physics) > 0 ? physics.greatestMass : 0;
}

/// The particles of all parts in a sphere. Each sum has a word for its carries, since they may be over 2^32.
struct Tally {
    ShellSums low;
    u32 coarseCarries = 0, fineCarries = 0;

    HOST_DEVICE void add(const ShellSums& more) {
        low = {low.count + more.count, low.coarse + more.coarse, low.fine + more.fine};
        coarseCarries += low.coarse < more.coarse ? 1 : 0;
        fineCarries += low.fine < more.fine ? 1 : 0;
    }
    [[nodiscard]] HOST_DEVICE u64 count() const { return low.count; }
    [[nodiscard]] HOST_DEVICE double mass(bool massesDiffer) const {
        if (!massesDiffer) return static_cast<double>(low.count);
        return (coarseCarries * 0x1p32 + static_cast<double>(low.coarse) * 0x1p-32) +
               (fineCarries + static_cast<double>(low.fine) * 0x1p-64);
    }
};

}  // namespace isohalo
