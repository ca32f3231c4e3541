#pragma once

#include "core/grid.hpp"

namespace isohalo {

/// A particle's place in the order of density, which holds across the parts of a job.
struct Height {
    float density;  ///< in the unit of DensityRule
    Point point;    ///< decides only between repeated IDs
    u64 id;
};

HOST_DEVICE inline bool isDenser(const Height& a, const Height& b) {
    if (a.density != b.density) return a.density > b.density;
    if (a.id != b.id) return a.id < b.id;
    if (a.point.x != b.point.x) return a.point.x < b.point.x;
    return a.point.y != b.point.y ? a.point.y < b.point.y : a.point.z < b.point.z;
}

/// The densest particle at which the slopes of two peaks meet.
struct Saddle {
    Height height;
    Index a, b;
};

}  // namespace isohalo
