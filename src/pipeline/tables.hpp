// Writes the catalogue's tables from what the stages return.
#pragma once

#include <span>

#include "isoden/node_record.hpp"
#include "isohalo/catalogue.hpp"
#include "isohalo/options.hpp"
#include "properties/columns.hpp"

namespace isohalo {

/// Fills the columns that give rows and offsets. The groups are in the catalogue's order, and so are their subhalos and
/// nodes.
void assignRows(std::span<GroupRecord> groups, std::span<SubhaloRecord> subhalos, std::span<NodeRecord> nodes = {});

/// Writes /Group, and `withSubhalos` also /Subhalo.
void writeHalos(CatalogueSink& sink, std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos,
                int typeCount, const HeldFields& fields, bool withSubhalos);

inline const char* densityUnitName(bool phase) {
    return phase ? "mass / (comoving length * velocity)^3" : "mass / comoving length^3";
}

/// Writes /IsoDen. The trees of groups have the column Group too.
void writeNodes(CatalogueSink& sink, std::span<const NodeRecord> nodes, const FinderOptions& options);

}  // namespace isohalo
