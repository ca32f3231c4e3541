#include "stream/sample.hpp"

#include <numeric>

#include "ranks/gather.hpp"

namespace isohalo {

Sample::Sample(SnapshotInfo whole, bool hasThermal) : info_(std::move(whole)), hasThermal_(hasThermal) {
    info_.counts = {};
}

void Sample::read(int type, u64 first, std::size_t count, const ParticleChunk& into) {
    for (std::size_t i = 0; i < count; ++i) {
        const KeptParticle& particle = byType_[type][first + i];
        if (!into.positions.empty()) std::copy_n(particle.position.begin(), 3, &into.positions[3 * i]);
        if (!into.velocities.empty()) std::copy_n(particle.velocity.begin(), 3, &into.velocities[3 * i]);
        if (!into.ids.empty()) into.ids[i] = particle.id;
        if (!into.masses.empty()) into.masses[i] = particle.mass;
    }
}

void Sample::readDataset(int type, const std::string& /*name*/, u64 first, std::span<float> into) {
    for (float& birth : into) birth = byType_[type][first++].ofType;
}

int Sample::openQuantity(int type, Quantity quantity) {
    return hasThermal_ && type == 0 && quantity == Quantity::internalEnergy ? 1 : 0;
}

void Sample::readQuantity(int type, Quantity /*quantity*/, int /*band*/, u64 first, std::span<float> into) {
    for (float& energy : into) energy = byType_[type][first++].ofType;
}

void Sample::add(int type, const KeptParticle& particle) {
    byType_[type].push_back(particle);
    ++info_.counts[type];
}

void Sample::moveToFirstRank(Ranks& ranks) {
    for (int type = 0; type < kMaxTypes; ++type) {
        std::vector<KeptParticle>& mine = byType_[type];
        const std::vector<std::size_t> sizes = gatherOne(ranks, mine.size());
        if (ranks.rank() == 0) {
            mine.resize(std::accumulate(sizes.begin(), sizes.end(), std::size_t{0}));
            std::vector<Ranks::Message> receives;
            std::size_t next = sizes[0];
            for (int peer = 1; peer < ranks.size(); next += sizes[peer++]) {
                receives.push_back(message(peer, mine.data() + next, sizes[peer]));
            }
            ranks.exchange({}, receives);
        } else {
            ranks.exchange(std::vector{message(0, mine.data(), mine.size())}, {});
            mine = std::vector<KeptParticle>();
        }
        info_.counts[type] = mine.size();
    }
}

}  // namespace isohalo
