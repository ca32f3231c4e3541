// Writes the catalogue's tables from what the stages return.
#pragma once

#include <span>

#include "isoden/halo_tree.hpp"
#include "isohalo/catalogue.hpp"
#include "properties/columns.hpp"

namespace isohalo {

/// Fills the columns that give rows and offsets. The groups are in the catalogue's order, and so are their subhalos.
void assignRows(std::span<GroupRecord> groups, std::span<SubhaloRecord> subhalos);

/// Writes /Group, and `withSubhalos` also /Subhalo.
void writeHalos(CatalogueSink& sink, std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos,
                int typeCount, const HeldFields& fields, bool withSubhalos);

struct HaloTreeTable {
    const HaloTree& tree;
    std::span<const DensityKey> peaks;
    std::span<const u64> length, totalLength;
    Grid grid;
    double densityUnit;
    bool phase;
};

inline const char* densityUnitName(bool phase) {
    return phase ? "mass / (comoving length * velocity)^3" : "mass / comoving length^3";
}

/// Writes /IsoDen.
void writeHaloTree(CatalogueSink& sink, const HaloTreeTable& table);

}  // namespace isohalo
