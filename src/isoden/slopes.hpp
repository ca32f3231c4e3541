// The parallel half of IsoDen: which peak each particle flows to, and where the slopes of two peaks meet.
#pragma once

#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// A tree's points by density. Those that have a radius are owned, and linked to all within it.
struct DensityField {
    Tree tree;
    Buffer<float> radii;
    Buffer<Index> rank;  ///< 0 for the densest
    /// Where each group has a run of ranks: the first of each point's own. denserNeighbours() then stays in the group.
    Buffer<Index> firstRank{};
};

/// For each owned point, the rank of a denser one that it is linked to, or at a peak its own. A point joins one halo
/// with all such, so any gives the same tree as the highest-density neighbour: this is the densest of the first leaf
/// that has one. With `densest` it is the highest-density neighbour itself, for which every point must walk.
Buffer<Index> denserNeighbours(const DensityField& field, bool densest);

/// Pairs of labels, as lower << 32 | higher, each with the rank of its densest owned point that has one of the labels
/// and is linked to a denser point with the other. In no order.
struct Overlaps {
    Buffer<u64> pairs;
    Buffer<Index> ranks;
};

/// Finds the overlaps. `labelCount` is about how many different labels the points have.
Overlaps densestOverlaps(const DensityField& field, const Buffer<Index>& labels, Index labelCount);

}  // namespace isohalo::BACKEND
