#include "stream/sample.hpp"

#include <algorithm>
#include <numeric>

namespace isohalo {

Sample::Sample(SnapshotInfo whole, HostVector<KeptParticle> particles, unsigned primaryTypes, bool hasThermal)
    : info_(std::move(whole)), particles_(std::move(particles)), primaryTypes_(primaryTypes), hasThermal_(hasThermal) {
    info_.counts = {};
    for (const KeptParticle& particle : particles_) ++info_.counts[particle.type];
    std::exclusive_scan(info_.counts.begin(), info_.counts.end(), firstOfType_.begin(), u64{0});
    auto rest = particles_.begin();
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info_.counts[type] == 0 || info_.counts[type] == particles_.size()) continue;
        rest = std::partition(rest, particles_.end(), [type](const KeptParticle& one) { return one.type == type; });
    }
}

void Sample::read(int type, u64 first, std::size_t count, const ParticleChunk& into) {
    for (std::size_t i = 0; i < count; ++i) {
        const KeptParticle& particle = particles_[firstOfType_[type] + first + i];
        if (!into.positions.empty()) std::copy_n(particle.position.begin(), 3, &into.positions[3 * i]);
        if (!into.velocities.empty()) std::copy_n(particle.velocity.begin(), 3, &into.velocities[3 * i]);
        if (!into.ids.empty()) into.ids[i] = particle.id;
        if (!into.masses.empty()) into.masses[i] = particle.mass;
    }
}

void Sample::readDataset(int type, const std::string& /*name*/, u64 first, std::span<float> into) {
    for (float& value : into) value = particles_[firstOfType_[type] + first++].ofType;
}

int Sample::openQuantity(int type, Quantity quantity) {
    return hasThermal_ && type == 0 && quantity == Quantity::internalEnergy ? 1 : 0;
}

void Sample::readQuantity(int type, Quantity /*quantity*/, int /*band*/, u64 first, std::span<float> into) {
    readDataset(type, {}, first, into);
}

}  // namespace isohalo
