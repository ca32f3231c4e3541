#pragma once

#include "backend/primitives.hpp"
#include "core/grid.hpp"
#include "particles/fields.hpp"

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

/// Particles in the back end's memory.
struct Particles : ParticleTable<Buffer> {
    [[nodiscard]] Points points() const { return {get<field::X>(), get<field::Y>(), get<field::Z>()}; }
    [[nodiscard]] Index count() const { return get<field::X>().count(); }
};

inline Points gather(const Points& points, const Buffer<Index>& places) {
    return {gather(points.x, places), gather(points.y, places), gather(points.z, places)};
}

/// One field at a time, so that of particles which are moved in, only one field is held twice.
inline Particles gather(Particles particles, const Buffer<Index>& places) {
    field::All::forEach([&](auto field) { particles.get(field) = gather(particles.get(field), places); });
    return particles;
}

}  // namespace isohalo::BACKEND
