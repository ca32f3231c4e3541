// What a catalogue must agree with. Each check stops at its first failure.
#pragma once

#include "finder/cases.hpp"

namespace isohalo::test {

/// The groups, their order, members, masses and labels are the reference's.
void checkGroups(const Catalogue& found, const reference::World& world, const std::vector<reference::Members>& groups);

/// Every density, every particle's node and every node is the reference's, however the nodes are numbered.
void checkTree(const Catalogue& found, const reference::World& world, const reference::Tree& tree);

/// Each primary's highest-density neighbour is the reference's, and its peak is where those lead.
void checkPointers(const Catalogue& found, const reference::World& world,
                   const reference::Neighbourhoods& neighbourhoods);

/// The subhalos, their members, groups and parents are the reference's, and /IDs lists them in place.
void checkSubhalos(const Catalogue& found, const reference::World& world,
                   const std::vector<reference::Subhalo>& subhalos);

void checkFinite(const Catalogue& found);

/// Every bit of every column, apart from those of the table `ignored`.
void checkIdentical(const Catalogue& found, const Catalogue& expected, const std::string& ignored = "");

}  // namespace isohalo::test
