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
    std::vector<Index> rankOfSet{};      ///< each bound set's rank in its group
};

HostVector<GroupRecord> measureGroups(const Members& members, const Physics& physics);

/// A record for each set, as yet without its parent. No set is empty.
HostVector<SubhaloRecord> measureSubhalos(const Particles& particles, const BoundSets& sets, const Physics& physics);

/// Measures groups and subhalos, and ranks the subhalos of each group by mass.
Halos measureHalos(const Members& members, const Subhalos& subhalos, const Physics& physics);

}  // namespace isohalo::BACKEND
