#pragma once

#include "backend/primitives.hpp"
#include "core/grid.hpp"

namespace isohalo::BACKEND {

struct PointsView {
    const u32 *x, *y, *z;
    DEVICE Point operator[](Index i) const { return {x[i], y[i], z[i]}; }
};

struct Points {
    Buffer<u32> x, y, z;

    [[nodiscard]] Index count() const { return x.count(); }
    [[nodiscard]] PointsView view() const { return {x.data(), y.data(), z.data()}; }
};

/// Peculiar, in the snapshot's units.
struct Velocity {
    float x, y, z;
};

/// Particles, column by column.
struct Particles {
    Points points;
    Buffer<u64> id;
    Buffer<Velocity> velocity;  ///< absent where the snapshot has none
    Buffer<double> mass;        ///< absent where all are equal
    Buffer<u8> type;            ///< absent where all are of one type

    [[nodiscard]] Index count() const { return points.count(); }
};

inline Points gather(const Points& points, const Buffer<Index>& places) {
    return {gather(points.x, places), gather(points.y, places), gather(points.z, places)};
}

inline Particles gather(const Particles& all, const Buffer<Index>& places) {
    return {gather(all.points, places), gather(all.id, places), gather(all.velocity, places), gather(all.mass, places),
            gather(all.type, places)};
}

}  // namespace isohalo::BACKEND
