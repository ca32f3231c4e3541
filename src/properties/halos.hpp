// From the members of groups and subhalos to their rows of the catalogue.
#pragma once

#include <span>

#include "halos/subhalos.hpp"
#include "properties/columns.hpp"

namespace isohalo::BACKEND {

struct Halos {
    HostVector<GroupRecord> groups;      ///< all but the spherical masses
    HostVector<SubhaloRecord> subhalos;  ///< group by group, heaviest first
    Buffer<Index> order;                 ///< the members in the order of /IDs
    Buffer<Index> subhalo;               ///< for each member, its subhalo's rank in the group, or kNone
};

HostVector<GroupRecord> measureGroups(const Members& members, const Physics& physics);

/// A record for each set, as yet without its parent. No set is empty.
HostVector<SubhaloRecord> measureSubhalos(const Particles& particles, const BoundSets& sets, const Physics& physics);

/// Measures groups and subhalos, and ranks the subhalos of each group by mass.
Halos measureHalos(const Members& members, const Subhalos& subhalos, const Physics& physics);

/// Fills the spherical masses and radii of groups[s] from spheres[s], and returns the s whose spheres were too small.
/// `keys` has s << 32 | the bits of distanceSquared for every particle in every sphere, in any order, and is
/// overwritten. `masses` goes with it, and is absent where all are equal. The result does not depend on the spheres'
/// sizes.
std::vector<Index> measureOverdensities(Buffer<u64> keys, const Buffer<double>& masses, std::span<const Sphere> spheres,
                                        std::span<GroupRecord> groups, const Physics& physics);

}  // namespace isohalo::BACKEND
