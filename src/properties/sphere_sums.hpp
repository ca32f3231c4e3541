// The properties of the spheres about groups that take all their particles.
#pragma once

#include "halos/members.hpp"
#include "properties/sphere_columns.hpp"

namespace isohalo::BACKEND {

/// Fills the summed properties of the plan's spheres. Set s has the particles within reachOf(spheres[s]), by ID, and
/// the s-th of the rows.
void measureSphereSets(const Members& sets, const HostVector<GroupSpheres>& spheres, const RowPlan& plan,
                       const Physics& physics, std::span<double> rows);

/// The members of groups whose `subhalo`, a rank in the group, is a satellite. They keep their order.
HostVector<SatelliteMember> satelliteMembers(const Members& members, const Buffer<Index>& subhalo,
                                             const HostVector<GroupRecord>& groups, const Physics& physics);

}  // namespace isohalo::BACKEND
