#include "mock/generated.hpp"

#include <fmt/core.h>

#include "isohalo/error.hpp"
#include "mock/random.hpp"

namespace isohalo::mock {

void Generated::read(int type, std::uint64_t first, std::size_t count, const ParticleChunk& into) {
    const std::uint64_t total = type >= 0 && type < kMaxTypes ? info_.counts[type] : 0;
    if (first > total || count > total - first) {
        throw Error(fmt::format("mock: type {} has {} particles, not {} from {} on", type, total, count, first));
    }
    for (std::size_t i = 0; i < count; ++i) {
        const Particle one = particle(type, shuffled_ ? shuffledIndex(first + i, total, seed_) : first + i);
        for (std::size_t axis = 0; axis < 3; ++axis) {
            if (!into.positions.empty()) into.positions[3 * i + axis] = one.motion.position[axis];
            if (!into.velocities.empty()) into.velocities[3 * i + axis] = static_cast<float>(one.motion.velocity[axis]);
        }
        if (!into.ids.empty()) into.ids[i] = one.id;
        if (!into.masses.empty()) into.masses[i] = one.mass;
    }
}

}  // namespace isohalo::mock
