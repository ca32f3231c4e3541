#include "fof/friends.hpp"

#include "backend/union_find.hpp"
#include "core/assert.hpp"

#define WARP_SOURCE "fof/friends.cpp"
#include "warp/program.hpp"
// Builds on the above.
#include "octree/walk.hpp"

WARP_BEGIN

/// Finds the sets within each leaf, in registers.
struct LinkWithinLeaves {
    TreeView tree;
    float linkSquared;
    Index* parent;

    WARP_STEP void operator()(Index leaf) const {
        const Mask present = lanesBefore(tree.count, leaf);
        const PointLanes points = loadLeaf(tree.points, leaf);
        const Lanes<u32> ownBit = laneBits();
        Lanes<u32> friends = 0;
        measureEach(present, points, ownBit, points, tree.aspect,
                    [&](const Lanes<float>& distance, u32 bit)
                        WARP_LAMBDA { friends = select(distance <= linkSquared, friends | bit, friends); });
        friends = select(present, friends, ownBit);
        Lanes<u32> first = laneNumbers();
        for (u32 left = bitsOf(friends != ownBit); left != 0;) {
            const u32 seed = lowestBit(left);
            u32 set = lane(friends, static_cast<int>(seed));
            for (u32 known = 0; known != set; set = bitsOf((friends & set) != 0)) known = set;
            first = select((ownBit & set) != 0, Lanes<u32>(seed), first);
            left &= ~set;
        }
        store(parent + std::size_t{leaf} * kLanes, first + leaf * kLanes, present);
    }
};

struct Unite {
    Index* parent;
    DEVICE void operator()(Index a, Index b, u32 /*unused*/) const { unite(parent, a, b); }
};

/// Links a leaf with the later ones. A lane's `set` is a member of its set, once the waiting unions are made.
struct Linker : Visitor {
    const TreeView& tree;
    Index home;
    Index* parent;
    const Index* common;
    Lanes<u32> set;
    Errands<Unite> unions{Unite{parent}};

    [[nodiscard]] WARP_INLINE Mask opens(Node first, const Mask& near) const {
        const Index ancestor = home >> (5 * first.level);
        return near & (laneNumbers() + first.index + (first.level > 0 ? 1U : 0U) > ancestor);
    }

    /// Skips a node that is all in the lane's own set, which makes a dense core cost linear time.
    WARP_INLINE Mask wants(Node node, const Lanes<float>& gaps) {
        const Mask near = gaps <= balls.radiusSquared;
        const Index label = common[node.slot];
        if (label == kNone || !any(near & (set != label))) return near & (set != label);
        unions.finish();
        const Index root = onOneLane([&]() WARP_LAMBDA { return findRoot(parent, label); });
        // The lanes past the last point hold whatever the memory did.
        const Mask outside = near & (set != root) & lanesBefore(tree.count, home);
        set = mapLanes(outside, set, [&](Index own) WARP_LAMBDA { return findRoot(parent, own); });
        return near & (set != root);
    }

    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const PointLanes others = loadLeaf(tree.points, leaf);
        const Mask present = lanesBefore(tree.count, leaf);
        Lanes<u32> theirSet = loadShared(parent + std::size_t{leaf} * kLanes);
        const float linkSquared = lane(balls.radiusSquared, 0);
        measureEach(interested, balls.centre, laneNumbers(), others, tree.aspect,
                    [&](const Lanes<float>& distance, u32 i) WARP_LAMBDA {
                        const Mask friends = present & (distance <= linkSquared);
                        if (any(friends)) join(static_cast<int>(i), friends, theirSet);
                    });
    }

    WARP_INLINE void join(int i, const Mask& friends, Lanes<u32>& theirSet) {
        for (Index mine = lane(set, i);;) {
            const u32 strangers = bitsOf(friends & (theirSet != mine));
            if (strangers == 0) return;
            const Index theirs = lane(theirSet, lowestBit(strangers));
            unions.add(mine, theirs);
            const Index lower = mine < theirs ? mine : theirs, higher = mine < theirs ? theirs : mine;
            set = select(set != higher, set, lower);
            theirSet = select(theirSet != higher, theirSet, lower);
            mine = lower;
        }
    }
};

struct LinkLeaves {
    TreeView tree;
    Index owned;
    float linkSquared;
    Index* parent;
    const Index* common;

    WARP_INLINE void operator()(Index leaf) const {
        Linker linker{{Balls(loadLeaf(tree.points, leaf), linkSquared, tree.aspect)},
                      tree,
                      leaf,
                      parent,
                      common,
                      loadShared(parent + std::size_t{leaf} * kLanes)};
        walk(tree, linker, lanesBefore(owned, leaf));
        linker.unions.finish();
    }
};

Buffer<Index> link(const Tree& tree, Index owned, float linkSquared) {
    ISOHALO_ASSERT(owned <= tree.count());
    Buffer<Index> parents(tree.count());
    if (parents.empty()) return parents;
    const Index leaves = leavesFor(tree.count());
    forEachWarp(leaves, LinkWithinLeaves{tree.view(), linkSquared, parents.data()});
    // In a core the curve runs from friend to friend, so these few links make whole nodes one set.
    forEach(leaves - 1,
            [=, points = tree.points.view(), aspect = tree.aspect, parent = parents.data()] DEVICE(Index leaf) {
                const Index last = leaf * kLanes + kLanes - 1;
                if (distanceSquared(points[last], points[last + 1], aspect) <= linkSquared)
                    unite(parent, last, last + 1);
            });
    parents = rootsOf(parents);
    const Buffer<Index> common = commonByNode(tree, parents);
    forEachWarp(leavesFor(owned), LinkLeaves{tree.view(), owned, linkSquared, parents.data(), common.data()});
    return rootsOf(parents);
}

struct FriendCounter : Visitor {
    const TreeView& tree;
    Lanes<i32> missing;

    [[nodiscard]] WARP_INLINE Mask wants(Node /*node*/, const Lanes<float>& gaps) const {
        return (gaps <= balls.radiusSquared) & (missing > 0);
    }

    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const Candidates others(tree, leaf, balls, interested);
        others.measure(others.near, balls.centre, 0, [&](const Lanes<float>& distance, u32 /*tag*/) WARP_LAMBDA {
            missing = select(distance <= balls.radiusSquared, missing - 1, missing);
        });
    }
};

struct CountFriends {
    TreeView tree;
    const Index* labels;
    Index owned;
    float linkSquared;
    int friends;
    Index* kept;

    WARP_INLINE void operator()(Index leaf) const {
        const Lanes<u32> label = load(labels + std::size_t{leaf} * kLanes);
        const Mask present = lanesBefore(owned, leaf);
        const Mask active = present & (label != kNone);
        FriendCounter counter{{Balls(loadLeaf(tree.points, leaf), linkSquared, tree.aspect)},
                              tree,
                              friends + 1};  // a point counts itself
        if (any(active)) walk(tree, counter, active);
        store(kept + std::size_t{leaf} * kLanes, select(counter.missing < 1, label, kNone), present);
    }
};

Buffer<Index> countFriends(const Tree& tree, const Buffer<Index>& labels, float linkSquared, int friends) {
    Buffer<Index> kept(labels.size());
    forEachWarp(leavesFor(labels.count()),
                CountFriends{tree.view(), labels.data(), labels.count(), linkSquared, friends, kept.data()});
    return kept;
}

WARP_END

#if WARP_ONCE
namespace isohalo::BACKEND {

WARP_EXPORT(link);
WARP_EXPORT(countFriends);

Buffer<Index> linkFriends(const Tree& tree, Index owned, float linkSquared) {
    return WARP_DISPATCH(link)(tree, owned, linkSquared);
}

Buffer<Index> labelsWithFriends(const Tree& tree, const Buffer<Index>& labels, float linkSquared, int friends) {
    return WARP_DISPATCH(countFriends)(tree, labels, linkSquared, std::min(friends, 0x7ffffffe));
}

}  // namespace isohalo::BACKEND
#endif
