// Counts, masses and centres of runs of particles. Sums are taken about a set's first member.
#pragma once

#include "backend/segments.hpp"
#include "halos/records.hpp"
#include "particles/particles.hpp"

namespace isohalo::BACKEND {

/// A particle as seen from another, in steps of the grid and the snapshot's velocities.
struct Relative {
    double weight;  ///< its mass, or 1 where all are equal
    double x[3], v[3];
};

struct SetsView {
    PointsView points;
    const Velocity* velocity;
    const double* mass;
    const Index* start;

    SetsView(const Particles& particles, const Segments& sets)
        : points(particles.points.view()),
          velocity(particles.velocity.data()),
          mass(particles.mass.data()),
          start(sets.start()) {}

    [[nodiscard]] DEVICE double weight(Index particle) const { return mass != nullptr ? mass[particle] : 1.0; }
    [[nodiscard]] DEVICE Velocity velocityOf(Index particle) const {
        return velocity != nullptr ? velocity[particle] : Velocity{};
    }

    /// A particle from the first of its set.
    [[nodiscard]] DEVICE Relative relative(Index set, Index own) const {
        const Index origin = start[set];
        const auto steps = [&](const u32* axis) { return static_cast<double>(offset(axis[origin], axis[own])); };
        const Velocity v = velocityOf(own);
        const Velocity v0 = velocityOf(origin);
        return {weight(own),
                {steps(points.x), steps(points.y), steps(points.z)},
                {static_cast<double>(v.x) - v0.x, static_cast<double>(v.y) - v0.y, static_cast<double>(v.z) - v0.z}};
    }
};

/// A set's first member, and the weighted means about it.
struct Frame {
    u64 id;
    Point origin;
    Velocity originVelocity;
    Relative mean;  ///< with the total weight
};

struct Bulks {
    HostVector<Frame> frames;
    HostVector<Sums<double, 2 * kMaxTypes>> byType;  ///< counts, then weights; empty where all are of one type
    bool hasMasses;

    [[nodiscard]] Bulk of(Index set, Index size, const Physics& physics) const;
};

Bulks measureBulks(const Particles& particles, const Segments& sets);

/// The comoving position `shift` steps from a point.
Triple positionOf(const Grid& grid, Point point, const Triple& shift = {});

}  // namespace isohalo::BACKEND
