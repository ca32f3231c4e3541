// Friends of friends among the particles of a region. A set that comes near the region's edge may be only a fragment
// of a group; any other is a group of the whole snapshot.
#pragma once

#include "core/grid.hpp"
#include "stream/region.hpp"

namespace isohalo::BACKEND {

struct LinkedSet {
    Index size = 0;
    u64 firstInput = ~u64{0};  ///< the lowest input index of its members
    bool inCore = false;       ///< a member lies in the region's core
    bool nearEdge = false;
};

struct LinkedSets {
    std::vector<Index> setOf;  ///< for the sample's primary particles, type by type
    std::vector<LinkedSet> sets;
};

struct LinkRule {
    std::vector<int> primaryTypes;  ///< ascending
    Grid grid;
    float linkSquared;
    double reach;     ///< nothing farther from all its members can change a group
    Lattice lattice;  ///< its boxes are at least twice the reach wide
};

LinkedSets linkSample(const Sample& sample, const Region& region, const LinkRule& rule);

}  // namespace isohalo::BACKEND
