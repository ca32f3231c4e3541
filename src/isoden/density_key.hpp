#pragma once

#include "core/grid.hpp"

namespace isohalo {

/// A particle's place in the order of density, which holds across the parts of a job.
struct DensityKey {
    float density;  ///< in the unit of DensityRule
    Point point;    ///< decides only between repeated IDs
    u64 id;
};

HOST_DEVICE inline bool isDenser(const DensityKey& a, const DensityKey& b) {
    if (a.density != b.density) return a.density > b.density;
    if (a.id != b.id) return a.id < b.id;
    if (a.point.x != b.point.x) return a.point.x < b.point.x;
    return a.point.y != b.point.y ? a.point.y < b.point.y : a.point.z < b.point.z;
}

/// The densest particle at which the slopes of two peaks meet.
struct Saddle {
    DensityKey key;
    Index a, b;
};

}  // namespace isohalo
