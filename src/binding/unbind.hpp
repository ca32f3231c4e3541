// Unbinding: which particles of a set stay bound to each other.
#pragma once

#include <vector>

#include "core/physics.hpp"
#include "particles/particles.hpp"

namespace isohalo::BACKEND {

/// Sets of particles, which may overlap or be empty. Set s is member[start[s]], ..., member[start[s + 1] - 1].
/// The order within a set decides ties and rounding, so it must not depend on the run: sort by ID.
struct ParticleSets {
    Buffer<Index> member;
    std::vector<Index> start{0};

    /// Gives members[k] to the set labels[k], in their order. It may overwrite both.
    static ParticleSets byLabel(Buffer<Index> labels, Buffer<Index> members, Index sets) {
        sortPairs(labels, members, bitsFor(sets));
        return {members, download(segmentStarts(labels, sets))};
    }

    [[nodiscard]] Index count() const { return static_cast<Index>(start.size() - 1); }
    [[nodiscard]] Index size(Index set) const { return start[set + 1] - start[set]; }
};

/// Sets whose members run from the most bound to the least, where the thermal energy of gas does not count.
struct BoundSets : ParticleSets {
    Buffer<float> minusPotential;  ///< beside `member`, in the units of binding/bodies.hpp
};

/// What stays bound of each set. One that keeps under physics.minBound comes back empty.
BoundSets unbind(const Particles& particles, const ParticleSets& sets, const Physics& physics);

/// Flags the particles that stay when each run [start[s], start[s + 1]) is unbound as a whole. Where under
/// `leastBound` would stay, none does.
Buffer<u8> boundMembers(const Particles& particles, const std::vector<Index>& start, const Physics& physics,
                        Index leastBound = 2);

}  // namespace isohalo::BACKEND
