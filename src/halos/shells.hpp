// Sets of particles by distance from their centres, for the growth of satellites. Lengths are in steps of the grid, and
// masses in shares of the greatest particle's.
#pragma once

#include "backend/segments.hpp"
#include "binding/unbind.hpp"

namespace isohalo::BACKEND {

/// Where a halo is and how it moves, and the scales of its members.
struct HaloFrame {
    Point centre;
    double velocity[3];  ///< peculiar, at the centre, of the nearer half of the members
    double mass;
    float coreRadius;  ///< of the seventh member: inside it, shot noise would rule the circular velocity
    float outerRadius;
    float vmaxSquared;  ///< as mass over radius
};

/// The particles as a kernel sees them from a halo.
struct PhaseSpace {
    PhaseSpace(const Particles& particles, const Physics& physics)
        : points(particles.points().view()),
          velocity(particles.get<field::Vel>().data()),
          mass(particles.get<field::Mass>().data()),
          perMass(physics.greatestMass > 0 ? 1 / physics.greatestMass : 0),
          flow(physics.hubbleRate * physics.scaleFactor / physics.grid.scale),
          aspect(physics.grid.aspect) {}

    [[nodiscard]] DEVICE double massOf(Index i) const { return mass != nullptr ? mass[i] * perMass : 1; }
    /// The peculiar velocity along one axis, with the Hubble flow from `centre`.
    [[nodiscard]] DEVICE double velocityOf(Index i, Point centre, int axis) const {
        const Velocity v = velocity[i];
        const Point at = points[i];
        const double steps = axis == 0   ? offset(centre.x, at.x, aspect.x)
                             : axis == 1 ? offset(centre.y, at.y, aspect.y)
                                         : offset(centre.z, at.z, aspect.z);
        return (axis == 0 ? v.x : axis == 1 ? v.y : v.z) + flow * steps;
    }
    /// The mass, and the mass times that velocity.
    [[nodiscard]] DEVICE Sums<double, 4> momentumOf(Index i, Point centre) const {
        const double own = massOf(i);
        return {{own, own * velocityOf(i, centre, 0), own * velocityOf(i, centre, 1), own * velocityOf(i, centre, 2)}};
    }
    [[nodiscard]] DEVICE double speedSquared(Index i, const HaloFrame& frame) const {
        double sum = 0;
        ISOHALO_UNROLL
        for (int axis = 0; axis < 3; ++axis) {
            const double along = velocityOf(i, frame.centre, axis) - frame.velocity[axis];
            sum += along * along;
        }
        return sum;
    }

    PointsView points;
    const Velocity* velocity;
    const double* mass;
    double perMass, flow;
    Aspect aspect;
};

/// Each set's particles from its centre outwards. Those at one distance keep their order.
struct Shells {
    Segments sets;
    Buffer<Index> member;
    Buffer<float> radiusSquared;
};

/// The points of some particles; the origin for kNone.
Buffer<Point> pointsAt(const Particles& particles, const Buffer<Index>& chosen);

/// Gives the particle members[k] to the set labels[k].
Shells sortIntoShells(const Particles& particles, Buffer<Index> labels, Buffer<Index> members,
                      const Buffer<Point>& centres, Aspect aspect);
/// Each particle has its set or kNone in `labels`, and the sets have `sizes`.
Shells shellsOfLabels(const Particles& particles, const Buffer<Index>& labels, const std::vector<Index>& sizes,
                      const Buffer<Point>& centres, Aspect aspect);

/// An empty set's frame is all 0.
Buffer<HaloFrame> framesOf(const Shells& shells, const Buffer<Point>& centres, const PhaseSpace& space);

/// Sums in fixed point, which no order changes. A term is in shares of its set's first mass, and may be up to 2^10 of
/// it.
struct RunningSum {
    static constexpr double kStep = 0x1p-32;

    DEVICE static u64 term(double share) { return static_cast<u64>(rint((share < 0x1p20 ? share : 0x1p20) / kStep)); }
    /// Of the items [first, end). The scan may wrap, but a difference does not.
    [[nodiscard]] DEVICE double over(Index first, Index end) const {
        return static_cast<double>(before[end] - before[first]) * kStep;
    }

    const u64* before;
};

/// For RunningSum: the masses of the particles that `owner` gives to their own set, or of all where it is null.
Buffer<u64> sumMasses(const Shells& shells, const HaloFrame* frames, const PhaseSpace& space, const Index* owner);

/// The greatest of mass over radius in each set, from those sums.
Buffer<Greatest> vmaxSquared(const Shells& shells, const HaloFrame* frames, const Buffer<u64>& masses);

}  // namespace isohalo::BACKEND
