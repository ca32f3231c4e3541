// Unbinding by evaporation: while some body's energy is above 0, the highest leaves, and the rest are updated.
#pragma once

#include "binding/bodies.hpp"
#include "binding/unbind.hpp"

namespace isohalo::BACKEND {

/// In a set of up to this size, bodies leave one at a time, and potentials are summed directly.
inline constexpr Index kSmallSet = 1000;

/// From this size on, a set's arrays are worth some extra steps to keep their peak size down.
inline constexpr Index kHugeSet = 1 << 16;

/// What became of each entry of some sets.
struct UnbindingResult {
    static constexpr int kLeftByte = 0x7f;  ///< fills an energy with a number above 0
    static constexpr float kUndecided = 1;  ///< the energy of the bodies left in a large set that became small

    /// Makes the arrays, once, with every entry marked as having left.
    void allocate() {
        if (!energy.empty()) return;
        energy = filled<float>(entries, kLeftByte);
        minusPotential = Buffer<float>(entries);
    }

    std::size_t entries;
    Buffer<float> energy{};          ///< without the heat; not above 0 for the entries that stay
    Buffer<float> minusPotential{};  ///< set only for the entries that stay
};

/// Unbinds each set. Where under `leastBound` would stay, none does.
UnbindingResult evaporate(const Particles& particles, const ParticleSets& sets, const Physics& physics,
                          Index leastBound);

// The two methods take bodies of which only the sets and entries are filled in.

/// Gives a crew to each set, of at most kSmallSet. Writes the results of the bodies that stay, and waits for nothing.
void evaporateSmall(Bodies bodies, const BodySource& source, Index leastBound, const UnbindingResult& result);

/// Gives the whole device to each step. Returns for each set how many bodies it left undecided: at most kSmallSet.
/// Allocates the result as late as it can.
std::vector<Index> evaporateLarge(Bodies bodies, const BodySource& source, const Physics& physics, Index leastBound,
                                  UnbindingResult& result);

}  // namespace isohalo::BACKEND
