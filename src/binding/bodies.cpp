#include "binding/bodies.hpp"

namespace isohalo::BACKEND {
namespace {

/// Far beyond any escape speed, yet its square is finite.
constexpr double kFastestMotion = 1e15;

struct MotionScale {
    double perVelocity, perStep;

    DEVICE float operator()(float velocity, float originVelocity, i32 steps) const {
        const double motion = (static_cast<double>(velocity) - originVelocity) * perVelocity + steps * perStep;
        return static_cast<float>(motion > kFastestMotion    ? kFastestMotion
                                  : motion < -kFastestMotion ? -kFastestMotion
                                                             : motion);
    }
};

MotionScale motionScale(const Physics& physics) {
    const double potential = potentialPerDepth(physics);
    // Without velocities nothing can be called unbound.
    const double perVelocity = physics.hasVelocities && potential > 0 ? 1 / std::sqrt(2 * potential) : 0;
    return {perVelocity, perVelocity * physics.hubbleRate * physics.scaleFactor / physics.grid.scale};
}

}  // namespace

Bodies loadBodies(const Particles& particles, const Buffer<Index>& member, Buffer<Index> entry, Segments sets,
                  const Physics& physics) {
    const std::size_t count = entry.size();
    Bodies bodies{std::move(sets), std::move(entry), Buffer<Body>(count), Buffer<Motion>(count), Buffer<float>(count)};
    const double perMass = physics.greatestMass > 0 ? 1 / physics.greatestMass : 0;
    forEachItem(bodies.sets, [points = particles.points.view(), velocity = particles.velocity.data(),
                              mass = particles.mass.data(), members = member.data(), entries = bodies.entry.data(),
                              start = bodies.sets.start(), body = bodies.body.data(), motion = bodies.motion.data(),
                              scale = motionScale(physics), perMass] DEVICE(Index set, Index i) {
        const Index origin = members[entries[start[set]]];
        const Index own = members[entries[i]];
        const i32 x = offset(points.x[origin], points.x[own]);
        const i32 y = offset(points.y[origin], points.y[own]);
        const i32 z = offset(points.z[origin], points.z[own]);
        body[i] = {static_cast<float>(x), static_cast<float>(y), static_cast<float>(z),
                   mass != nullptr ? static_cast<float>(mass[own] * perMass) : 1.0F};
        const Velocity v = velocity != nullptr ? velocity[own] : Velocity{};
        const Velocity v0 = velocity != nullptr ? velocity[origin] : Velocity{};
        motion[i] = {scale(v.x, v0.x, x), scale(v.y, v0.y, y), scale(v.z, v0.z, z)};
    });
    return bodies;
}

}  // namespace isohalo::BACKEND
