#include "io/boundaries.hpp"

#include <algorithm>
#include <cmath>

#include "io/stored_snapshot.hpp"

namespace isohalo::io {

bool ignoresBox(Snapshot& snapshot) {
    const SnapshotInfo& info = snapshot.info();
    std::array<double, 3> lowest{INFINITY, INFINITY, INFINITY};
    std::array<double, 3> highest{-INFINITY, -INFINITY, -INFINITY};
    const std::array<double, 3> corner = info.corner();
    const std::array<double, 3> sides = info.sides();
    double seen = 0;
    double outside = 0;
    double remote = 0;
    std::vector<double> positions;
    for (int type = 0; type < kMaxTypes; ++type) {
        forEachSample(info.counts[type], false, [&](std::uint64_t first, std::size_t count) {
            positions.resize(3 * count);
            snapshot.read(type, first, count, {positions, {}, {}, {}});
            for (std::size_t i = 0; i < count; ++i) {
                double fromCentre = 0;  // in sides of the box, along the axis on which it is farthest
                for (std::size_t axis = 0; axis < 3; ++axis) {
                    const double x = (positions[3 * i + axis] - corner[axis]) / sides[axis];
                    lowest[axis] = std::min(lowest[axis], x);
                    highest[axis] = std::max(highest[axis], x);
                    fromCentre = std::max(fromCentre, std::abs(x - 0.5));
                }
                ++seen;
                outside += fromCentre > 0.5 ? 1 : 0;
                remote += fromCentre > 1.5 ? 1 : 0;
            }
        });
    }
    // A cosmological cut-out is often moved to the origin, where the periodic wrap does it no harm.
    if (info.cosmology.comoving) return remote > seen / 2;
    // A periodic run may have its corner anywhere, and a few particles that have just drifted out.
    bool fillsOneBox = true;
    for (std::size_t axis = 0; axis < 3; ++axis)
        fillsOneBox = fillsOneBox && std::abs(highest[axis] - lowest[axis] - 1) < 0.1;
    return !fillsOneBox && (remote > 0 || outside > seen / 20);
}

}  // namespace isohalo::io
