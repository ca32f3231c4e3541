// From the members of groups to bound subhalos and properties. What is found for a group depends on that group alone,
// so groups may come in any batches.
#pragma once

#include <span>
#include <vector>

#include "backend/particles.hpp"
#include "halos/records.hpp"

namespace isohalo::BACKEND {

/// Whole groups, none empty, sorted by group and then by ID. Group g owns [groupStart[g], groupStart[g + 1]).
struct Members {
    Particles particles;
    Buffer<Index> groupStart;
    // Only findCandidates() reads these two, and it uses them up.
    Buffer<Index> node;  ///< in postorder, or kNone; a secondary particle has its nearest primary's
    Buffer<u8> isPeak;   ///< the member is the peak of its leaf, and may start a subhalo
};

/// By node number, for leaves: the region of the leaf's branch is the nodes [firstNode, lastNode].
struct Branches {
    Buffer<Index> firstNode, lastNode;
    Buffer<double> peakDensity{};  ///< decides which of two equal regions is the larger; if absent, the peaks' IDs do
};

struct Halos {
    HostVector<GroupRecord> groups;      ///< all but the spherical masses
    HostVector<SubhaloRecord> subhalos;  ///< group by group, heaviest first
    Buffer<Index> order;                 ///< the members in the order of /IDs
    Buffer<Index> subhalo;               ///< for each member, its subhalo's rank in the group, or kNone
};

HostVector<GroupRecord> measureGroups(const Members& members, const Physics& physics);

Halos findSubhalos(Members& members, const Branches& branches, const Physics& physics);

/// Flags the members that stay when each group is unbound as a whole. Where under `leastBound` would stay, none does.
Buffer<u8> boundMembers(const Members& members, const Physics& physics, Index leastBound = 2);

struct Range {
    Index first, end;
};

/// How many of the particles list[first], ..., list[end - 1] stay bound, for each range; 0 if under `leastBound`.
/// Ranges may overlap. The order within a range decides the rounding, so it must not depend on the run.
std::vector<Index> boundCounts(const Particles& particles, const Buffer<Index>& list, std::span<const Range> ranges,
                               const Physics& physics, Index leastBound);

/// Fills the spherical masses and radii of groups[s] from spheres[s], and returns the s whose spheres were too small.
/// `keys` has s << 32 | the bits of distanceSquared for every particle in every sphere, in any order, and is
/// overwritten. `masses` goes with it, and is absent where all are equal. The result does not depend on the spheres'
/// sizes.
std::vector<Index> measureOverdensities(Buffer<u64> keys, const Buffer<double>& masses, std::span<const Sphere> spheres,
                                        std::span<GroupRecord> groups, const Physics& physics);

/// Sets of particles, which may overlap or be empty. Set s is member[start[s]], ..., member[start[s + 1] - 1].
/// The order within a set decides ties and rounding, so it must not depend on the run: sort by ID.
struct ParticleSets {
    Buffer<Index> member;
    std::vector<Index> start{0};

    [[nodiscard]] Index count() const { return static_cast<Index>(start.size() - 1); }
    [[nodiscard]] Index size(Index set) const { return start[set + 1] - start[set]; }
};

/// Sets whose members run from the most bound to the least.
struct BoundSets : ParticleSets {
    Buffer<float> depth;  ///< beside `member`: minus the potential, in the units of binding/bodies.hpp
};

/// What stays bound of each set. One that keeps under physics.minBound comes back empty.
BoundSets unbind(const Particles& particles, const ParticleSets& sets, const Physics& physics);

/// A record for each set, with no parent. An empty set's is all 0.
HostVector<SubhaloRecord> measureSubhalos(const Particles& particles, const BoundSets& sets, const Physics& physics);

}  // namespace isohalo::BACKEND
