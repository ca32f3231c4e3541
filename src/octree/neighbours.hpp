// Searches for nearest neighbours. Distances are squared steps of the grid.
#pragma once

#include "octree/reach.hpp"

namespace isohalo::BACKEND {

/// For each of the tree's first `count` points, the distance to its k-th nearest other, k up to 64. Infinite where
/// there are too few. With `labels`, the points that have kNone are not searched for, and get 0.
Buffer<float> neighbourRadii(const Tree& tree, Index count, int k, const Buffer<Index>& labels = {});
/// Searches again for the points of some leaves.
void updateNeighbourRadii(const Tree& tree, const Buffer<Index>& leaves, int k, const Buffer<float>& radii);

/// Shrinks, in place, balls that hold many of the tree's points, until they hold just the k nearest and their ties.
void narrowBalls(const Tree& tree, const Buffer<BallLeaf>& balls, int k);

/// For each query, the ranks [first, first + count). Both are absent where any rank will do.
struct RankRanges {
    Buffer<Index> first, count;
};

/// For each query, the `rank` of the nearest point no farther than `limit`, or kNone. The lowest rank wins a tie.
Buffer<Index> nearestRanks(const Tree& tree, const Buffer<Index>& rank, const Points& queries, float limit,
                           const RankRanges& wanted = {});

}  // namespace isohalo::BACKEND
