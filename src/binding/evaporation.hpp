// Unbinding: while some energy is above 0, the highest leaves, and the rest are updated.
#pragma once

#include "binding/bodies.hpp"
#include "binding/unbind.hpp"

namespace isohalo::BACKEND {

/// The most bodies that leave one at a time, with depths summed directly.
inline constexpr Index kSmallSet = 1000;

/// From here on, a set's arrays are worth some extra steps to keep their peak size down.
inline constexpr Index kHugeSet = 1 << 16;

/// What became of each entry of some sets.
struct Fates {
    static constexpr int kLeftByte = 0x7f;  ///< fills an energy with a number above 0
    static constexpr float kUndecided = 1;  ///< the energy of those left in a large set that became small

    /// At first all have left.
    void allocate() {
        if (!energy.empty()) return;
        energy = filled<float>(entries, kLeftByte);
        depth = Buffer<float>(entries);
    }

    std::size_t entries;
    Buffer<float> energy{};  ///< not above 0 for those that stay
    Buffer<float> depth{};   ///< of those that stay
};

/// Unbinds each set. Where under `leastBound` would stay, none does.
Fates evaporate(const Particles& particles, const ParticleSets& sets, const Physics& physics, Index leastBound);

// These two take bodies that have only their entries yet.

/// A warp to each set, of at most kSmallSet. Writes the fates of those that stay, and waits for nothing.
void evaporateSmall(Bodies bodies, const BodySource& source, const Physics& physics, Index leastBound,
                    const Fates& fates);

/// All of the device to each step. Returns for each set how many it left undecided: none, or at most kSmallSet.
/// Allocates the fates as late as it can.
std::vector<Index> evaporateLarge(Bodies bodies, const BodySource& source, const Physics& physics, Index leastBound,
                                  Fates& fates);

}  // namespace isohalo::BACKEND
