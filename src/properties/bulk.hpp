// Counts, masses and centres of runs of particles. Sums are taken about a set's first member.
#pragma once

#include "backend/segments.hpp"
#include "particles/particles.hpp"
#include "properties/columns.hpp"

namespace isohalo::BACKEND {

struct SetsView {
    PointsView points;
    const Velocity* velocity;
    const double* mass;
    const Index* start;
    Aspect aspect;

    SetsView(const Particles& particles, const Segments& sets, Aspect boxAspect)
        : points(particles.points().view()),
          velocity(particles.get<field::Vel>().data()),
          mass(particles.get<field::Mass>().data()),
          start(sets.start()),
          aspect(boxAspect) {}

    [[nodiscard]] DEVICE double weight(Index particle) const { return mass != nullptr ? mass[particle] : 1.0; }
    [[nodiscard]] DEVICE Velocity velocityOf(Index particle) const {
        return velocity != nullptr ? velocity[particle] : Velocity{};
    }

    /// A particle as seen from the first of its set.
    [[nodiscard]] DEVICE Relative relative(Index set, Index own) const {
        const Index origin = start[set];
        const auto steps = [&](const u32* axis, float share) { return offset(axis[origin], axis[own], share); };
        const Velocity v = velocityOf(own);
        const Velocity v0 = velocityOf(origin);
        return {weight(own),
                {steps(points.x, aspect.x), steps(points.y, aspect.y), steps(points.z, aspect.z)},
                {static_cast<double>(v.x) - v0.x, static_cast<double>(v.y) - v0.y, static_cast<double>(v.z) - v0.z}};
    }
};

struct Bulks {
    Buffer<SetFrame> framesForKernels;
    HostVector<SetFrame> frames;
    HostVector<Sums<double, 2 * kMaxTypes>> byType;  ///< counts, then weights; empty where all are of one type
    bool hasMasses;

    [[nodiscard]] SetSums of(Index set, Index size, const Physics& physics) const;
};

Bulks measureBulks(const Particles& particles, const Segments& sets, Aspect aspect);

}  // namespace isohalo::BACKEND
