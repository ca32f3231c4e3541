#pragma once

#include "isoden/halo_tree.hpp"
#include "isohalo/catalogue.hpp"

namespace isohalo {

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
