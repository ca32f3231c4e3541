#include "octree/neighbours.hpp"

#include "core/assert.hpp"

#define WARP_SOURCE "octree/neighbours.cpp"
#include "warp/program.hpp"
// Builds on the above.
#include "octree/walk.hpp"

WARP_BEGIN

template <int Size>
struct RadiusSearch : Visitor {
    static constexpr bool kOrdered = true;
    const TreeView& tree;
    Index home;
    Least<Size>& nearest;

    [[nodiscard]] WARP_INLINE Mask opens(Node first, const Mask& near) const { return butLeaf(home, first, near); }
    // A tie cannot change a radius, so a heap of coincident points is never opened.
    [[nodiscard]] WARP_INLINE Mask wants(Node /*node*/, const Lanes<float>& gaps) const {
        return gaps < balls.radiusSquared;
    }

    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const Candidates others(tree, leaf, balls, interested);
        others.measure(others.near, balls.centre, 0,
                       [&](const Lanes<float>& distance, u32 /*tag*/) WARP_LAMBDA { nearest.offer(distance); });
        if (nearest.settle(kBatch)) balls.resize(nearest.bound());
    }
};

template <int Size>
struct FindRadii {
    static constexpr bool kIsWide = Size > 13;
    TreeView tree;
    const Index *leaves, *labels;
    Index count;
    int k;
    float* radii;

    WARP_INLINE void operator()(Index item) const {
        const Index home = leaves != nullptr ? leaves[item] : item;
        Mask active = lanesBefore(count, home);
        if (labels != nullptr) active = active & (load(labels + std::size_t{home} * kLanes) != kNone);
        if (!any(active)) return;
        Least<Size> nearest(k + 1, active);  // a point meets itself too
        RadiusSearch<Size> search{
            {Balls(loadLeaf(tree.points, home), nearest.bound(), tree.aspect)}, tree, home, nearest};
        search.visit(home, active);
        walk(tree, search, active);
        nearest.settle(1);
        store(radii + std::size_t{home} * kLanes, nearest.bound(), active);
    }
};

void findRadii(const Tree& tree, const Index* leaves, Index leafCount, const Index* labels, int k,
               const Buffer<float>& radii) {
    ISOHALO_ASSERT(k <= 64 && radii.count() <= tree.count());
    const auto run = [&](auto size) WARP_LAMBDA {
        forEachWarp(leafCount, FindRadii<size()>{tree.view(), leaves, labels, radii.count(), k, radii.data()});
    };
    if (k < 13) {
        run(std::integral_constant<int, 13>());
    } else if (k < 24) {
        run(std::integral_constant<int, 24>());
    } else if (k < 40) {
        run(std::integral_constant<int, 40>());
    } else {
        run(std::integral_constant<int, 65>());
    }
}

/// Counts down for each leaf that the balls touch, and stops at 0.
struct LeafCountdown : Visitor {
    Index left;

    [[nodiscard]] WARP_INLINE Mask wants(Node /*node*/, const Lanes<float>& gaps) const {
        return gaps <= (left > 0 ? balls.radiusSquared : Lanes<float>(-1.0F));
    }
    WARP_INLINE void visit(Index /*leaf*/, const Mask& /*interested*/) { --left; }
};

struct NarrowBalls {
    static constexpr bool kIsWide = true;
    /// Balls that touch fewer leaves hold hardly more points than their neighbours would be.
    static constexpr Index kManyLeaves = kLanes;
    static constexpr int kSize = 65;  ///< few leaves come so far, so one size serves every k
    TreeView tree;
    BallLeaf* leaves;
    int k;

    WARP_INLINE void operator()(Index item) const {
        BallLeaf& leaf = leaves[item];
        const PointLanes centres{load(leaf.x), load(leaf.y), load(leaf.z)};
        const Lanes<float> radii = load(leaf.radiusSquared);
        const Mask active = radii > leaf.least;
        if (!any(active)) return;
        LeafCountdown countdown{{Balls(centres, radii, tree.aspect)}, kManyLeaves};
        walk(tree, countdown, active);
        if (countdown.left > 0) return;

        Least<kSize> nearest(k, active);
        for (int i = 1; i <= k; ++i) {  // k points on a ball's surface keep the search inside it
            nearest.offer(radii);
            nearest.settle(i < k ? kBatch : 1);
        }
        RadiusSearch<kSize> search{{Balls(centres, nearest.bound(), tree.aspect)}, tree, kNone, nearest};
        walk(tree, search, active);
        nearest.settle(1);
        store(leaf.radiusSquared, greatest(nearest.bound(), leaf.least), active);
    }
};

void shrinkBalls(const Tree& tree, const Buffer<BallLeaf>& balls, int k) {
    forEachWarp(balls.size(), NarrowBalls{tree.view(), balls.data(), k});
}

struct NearestSearch : Visitor {
    static constexpr bool kOrdered = true;
    const TreeView& tree;
    const Index* rank;
    const Index* leastRank;
    Lanes<u32> best;
    Lanes<u32> firstWanted, wantedCount;

    [[nodiscard]] WARP_INLINE Mask wants(Node node, const Lanes<float>& gaps) const {
        return (gaps < balls.radiusSquared) | ((gaps == balls.radiusSquared) & (best > leastRank[node.slot]));
    }

    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const Candidates others(tree, leaf, balls, interested);
        Lanes<float> bound = balls.radiusSquared;
        others.measure(others.near, balls.centre, load(rank + std::size_t{leaf} * kLanes),
                       [&](const Lanes<float>& distance, u32 theirs) WARP_LAMBDA {
                           const Mask isWanted = Lanes<u32>(theirs) - firstWanted < wantedCount;
                           const Mask better =
                               isWanted & ((distance < bound) | ((distance == bound) & (best > theirs)));
                           best = select(better, Lanes<u32>(theirs), best);
                           bound = select(better, distance, bound);
                       });
        balls.resize(bound);
    }
};

struct FindNearest {
    TreeView tree;
    const Index* rank;
    const Index* leastRank;
    PointsView queries;
    Index count;
    float limit;
    const Index *firstWanted, *wantedCount;
    Index* found;

    WARP_INLINE void operator()(Index leaf) const {
        const Mask active = lanesBefore(count, leaf);
        NearestSearch search{
            {Balls(loadLeaf(queries, leaf), limit, tree.aspect)}, tree, rank, leastRank, kNone, 0U, kNone};
        if (firstWanted != nullptr) {
            search.firstWanted = load(firstWanted + std::size_t{leaf} * kLanes);
            search.wantedCount = load(wantedCount + std::size_t{leaf} * kLanes);
        }
        walk(tree, search, active);
        store(found + std::size_t{leaf} * kLanes, search.best, active);
    }
};

Buffer<Index> findNearest(const Tree& tree, const Buffer<Index>& rank, const Points& queries, float limit,
                          const RankRanges& wanted) {
    Buffer<Index> found = filled<Index>(queries.count(), 0xff);
    if (tree.count() == 0) return found;
    const Buffer<Index> leastRank = leastByNode(tree, rank);
    forEachWarp(leavesFor(queries.count()),
                FindNearest{tree.view(), rank.data(), leastRank.data(), queries.view(), queries.count(), limit,
                            wanted.first.data(), wanted.count.data(), found.data()});
    return found;
}

WARP_END

#if WARP_ONCE
namespace isohalo::BACKEND {

WARP_EXPORT(findRadii);
WARP_EXPORT(shrinkBalls);
WARP_EXPORT(findNearest);

Buffer<float> neighbourRadii(const Tree& tree, Index count, int k, const Buffer<Index>& labels) {
    Buffer<float> radii = labels.empty() ? Buffer<float>(count) : filled<float>(count, 0);
    WARP_DISPATCH(findRadii)(tree, nullptr, leavesFor(count), labels.data(), k, radii);
    return radii;
}

void updateNeighbourRadii(const Tree& tree, const Buffer<Index>& leaves, int k, const Buffer<float>& radii) {
    WARP_DISPATCH(findRadii)(tree, leaves.data(), leaves.count(), nullptr, k, radii);
}

void narrowBalls(const Tree& tree, const Buffer<BallLeaf>& balls, int k) {
    if (k > 0 && tree.count() > static_cast<Index>(k)) WARP_DISPATCH(shrinkBalls)(tree, balls, k);
}

Buffer<Index> nearestRanks(const Tree& tree, const Buffer<Index>& rank, const Points& queries, float limit,
                           const RankRanges& wanted) {
    return WARP_DISPATCH(findNearest)(tree, rank, queries, limit, wanted);
}

}  // namespace isohalo::BACKEND
#endif
