// From the members of groups to bound subhalos and properties. What is found for a group depends on that group alone,
// so groups may come in any batches.
#pragma once

#include <span>
#include <vector>

#include "binding/unbind.hpp"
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

/// Fills the spherical masses and radii of groups[s] from spheres[s], and returns the s whose spheres were too small.
/// `keys` has s << 32 | the bits of distanceSquared for every particle in every sphere, in any order, and is
/// overwritten. `masses` goes with it, and is absent where all are equal. The result does not depend on the spheres'
/// sizes.
std::vector<Index> measureOverdensities(Buffer<u64> keys, const Buffer<double>& masses, std::span<const Sphere> spheres,
                                        std::span<GroupRecord> groups, const Physics& physics);

/// A record for each set, with no parent. An empty set's is all 0.
HostVector<SubhaloRecord> measureSubhalos(const Particles& particles, const BoundSets& sets, const Physics& physics);

}  // namespace isohalo::BACKEND
