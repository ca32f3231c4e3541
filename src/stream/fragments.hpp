// Friends of friends among the particles of a batch. A set that comes near the batch's edge may be only a fragment
// of a group; any other is a group of the whole snapshot.
#pragma once

#include "core/grid.hpp"
#include "stream/region.hpp"

namespace isohalo::BACKEND {

/// What linking needs of a primary particle.
struct KeptPoint {
    Point point;
    Index box;
    u64 inputIndex;  ///< in the whole snapshot
};

struct LinkRule {
    Grid grid;
    float linkSquared;
    double reach;     ///< no friends are farther apart
    Lattice lattice;  ///< its boxes are at least twice the reach wide
    u64 leastSize;    ///< a smaller group is of no use
};

/// The sets that the tasks of a batch ask for.
struct LinkedSets {
    std::vector<Task> groups, fragments;
};

/// Adds to `found`.
void linkBatch(const Batch& batch, HostVector<KeptPoint> kept, const Region& region, const LinkRule& rule,
               LinkedSets& found);

}  // namespace isohalo::BACKEND
