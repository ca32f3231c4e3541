#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "core/math.hpp"
#include "isohalo/error.hpp"
#include "mock/generated.hpp"

namespace isohalo {
namespace mock {
namespace {

using ParticlesByType = std::array<std::vector<Particle>, kMaxTypes>;

std::vector<Particle> readType(Snapshot& source, int type) {
    const SnapshotInfo& info = source.info();
    const std::size_t count = info.counts[type];
    if (count == 0) return {};
    std::vector<double> positions(3 * count);
    std::vector<float> velocities(3 * count);
    std::vector<std::uint64_t> ids(count);
    std::vector<double> masses(count);
    source.read(type, 0, count, {positions, velocities, ids, masses});
    const Vector corner = info.corner();
    const Vector sides = info.sides();
    std::vector<Particle> particles(count);
    for (std::size_t i = 0; i < count; ++i) {
        Motion motion;
        for (std::size_t axis = 0; axis < 3; ++axis) {
            motion.position[axis] = positions[3 * i + axis] - corner[axis];
            motion.velocity[axis] = velocities[3 * i + axis];
        }
        particles[i] = {{wrapped(motion.position, sides), motion.velocity}, ids[i], masses[i]};
    }
    return particles;
}

/// Replaces the IDs by their ranks from 1: they then cannot overflow, and they break ties as before.
void renumber(ParticlesByType& particles) {
    std::vector<Particle*> byId;
    for (auto& ofType : particles) {
        for (Particle& particle : ofType) byId.push_back(&particle);
    }
    std::ranges::stable_sort(byId, {}, [](const Particle* particle) { return particle->id; });
    for (std::size_t i = 0; i < byId.size(); ++i) byId[i]->id = i + 1;
}

class Tiles final : public Generated {
public:
    Tiles(Snapshot& source, std::uint64_t copies, MockOrder order, std::uint64_t seed)
        : Generated(order, seed),
          copies_(copies),
          sides_(source.info().sides()),
          total_(source.info().particleCount()) {
        for (int type = 0; type < kMaxTypes; ++type) source_[type] = readType(source, type);
        renumber(source_);
        if (order == MockOrder::id) {
            for (auto& ofType : source_) std::ranges::sort(ofType, {}, &Particle::id);
        }
        info_ = source.info();
        info_.format = "mock";
        info_.boxOrigin = 0;
        info_.setSides(static_cast<double>(copies) * sides_);
        for (auto& count : info_.counts) count *= copies * copies * copies;
    }

private:
    [[nodiscard]] Particle particle(int type, std::uint64_t index) const override {
        const std::uint64_t copy = index / source_[type].size();
        Particle particle = source_[type][index % source_[type].size()];
        const std::array cell{copy / (copies_ * copies_), copy / copies_ % copies_, copy % copies_};
        for (std::size_t axis = 0; axis < 3; ++axis) {
            particle.motion.position[axis] += sides_[axis] * static_cast<double>(cell[axis]);
        }
        particle.id += copy * total_;
        return particle;
    }

    ParticlesByType source_;
    std::uint64_t copies_;
    Vector sides_;
    std::uint64_t total_;
};

}  // namespace
}  // namespace mock

std::unique_ptr<Mock> mockTiles(Snapshot& source, int copies, MockOrder order, std::uint64_t seed) {
    const SnapshotInfo& info = source.info();
    if (copies < 1) throw InputError(fmt::format("--tile is {}, but must be 1 or more", copies));
    if (info.boxSize <= 0) throw InputError(fmt::format("{}: only a periodic box can be tiled; give --box", info.path));
    if (math::pow(copies, 3) * static_cast<double>(std::max<std::uint64_t>(info.particleCount(), 1)) > 0x1p62) {
        throw InputError(fmt::format("{}: --tile {} makes more than 2^62 particles", info.path, copies));
    }
    return std::make_unique<mock::Tiles>(source, copies, order, seed);
}

}  // namespace isohalo
