#include "binding/bodies.hpp"

#include <set>

namespace isohalo::BACKEND {
namespace {

Buffer<Index> firstParticles(const Buffer<Index>& members, const Buffer<Index>& entries, const Segments& sets) {
    return tabulate<Index>(sets.count(), [member = members.data(), entry = entries.data(), start = sets.start()] DEVICE(
                                             Index set) { return member[entry[start[set]]]; });
}

}  // namespace

BodySource::BodySource(const Particles& particles, const Buffer<Index>& member, const Buffer<Index>& entry,
                       const Segments& sets, const Physics& physics)
    : origins_(firstParticles(member, entry, sets)) {
    const double potential = potentialUnit(physics);
    // Without velocities nothing can be called unbound.
    const double perVelocity = physics.hasVelocities && potential > 0 ? 1 / std::sqrt(2 * potential) : 0;
    view_ = {particles.points().view(),
             particles.get<field::Vel>().data(),
             particles.get<field::Mass>().data(),
             particles.get<field::Thermal>().data(),
             member.data(),
             origins_.data(),
             physics.greatestMass > 0 ? 1 / physics.greatestMass : 0,
             perVelocity,
             perVelocity * physics.hubbleRate * physics.scaleFactor / physics.grid.scale,
             physics.grid.aspect};

    std::vector<float> ofType;
    for (const double own : physics.typeSoftening)
        ofType.push_back(softeningSquared(own > 0 ? own : physics.softening, physics.grid));
    const std::set<float> different(ofType.begin(), ofType.end());
    softenings_.assign(different.begin(), different.end());
    const bool differ = softenings_.size() > 1;
    if (differ) softeningOfType_ = upload(ofType);
    ownSoftening_ = {differ ? particles.get<field::Type>().data() : nullptr, member.data(), softeningOfType_.data(),
                     softenings_.front()};
}

void BodySource::loadPositions(Bodies& bodies) const {
    bodies.body = Buffer<Body>(bodies.entry.size());
    forEachItem(bodies.sets, [source = view_, entry = bodies.entry.data(), body = bodies.body.data()] DEVICE(
                                 Index set, Index i) { body[i] = source.body(set, entry[i]); });
}

void BodySource::loadMotions(Bodies& bodies) const {
    bodies.motion = Buffer<Motion>(bodies.entry.size());
    forEachItem(bodies.sets, [source = view_, entry = bodies.entry.data(), motion = bodies.motion.data()] DEVICE(
                                 Index set, Index i) { motion[i] = source.motion(set, entry[i]); });
}

}  // namespace isohalo::BACKEND
