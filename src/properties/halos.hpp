// From the members of groups and subhalos to their rows of the catalogue.
#pragma once

#include <span>

#include "halos/subhalos.hpp"
#include "properties/sphere_columns.hpp"

namespace isohalo::BACKEND {

struct Halos {
    HostVector<GroupRecord> groups;                 ///< all but the spherical masses
    HostVector<SubhaloRecord> subhalos;             ///< group by group, heaviest first
    Buffer<Index> order;                            ///< the members in the order of /IDs
    Buffer<Index> subhalo;                          ///< for each member, its subhalo's rank in the group, or kNone
    std::vector<Index> rankOfSet{};                 ///< each bound set's rank in its group
    HostVector<double> groupRows{}, subhaloRows{};  ///< of the chosen properties, beside the records
    HostVector<SatelliteMember> satellites{};       ///< only for the spheres' share of them
};

HostVector<GroupRecord> measureGroups(const Members& members, const Physics& physics);

struct MeasuredSubhalos {
    HostVector<SubhaloRecord> records;  ///< as yet without their parents
    HostVector<double> rows;
};

/// A record and a row for each set. No set is empty.
MeasuredSubhalos measureSubhalos(const Particles& all, const BoundSets& sets, const Physics& physics,
                                 const RowPlan& plan);

/// Measures groups and subhalos, and ranks the subhalos of each group by mass.
Halos measureHalos(const Members& members, const Subhalos& subhalos, const Physics& physics,
                   const PropertyPlan& plan = {});

}  // namespace isohalo::BACKEND
