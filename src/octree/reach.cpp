#include "octree/reach.hpp"

#define WARP_SOURCE "octree/reach.cpp"
#include "warp/program.hpp"
// Builds on the above.
#include "octree/walk.hpp"

WARP_BEGIN

struct CountBits {
    const u32* masks;
    Index count;
    DEVICE u64 operator()(Index i) const { return i < count ? countBits(masks[i]) : 0; }
};

template <class Write>
struct WriteBits {
    const u32* masks;
    const u64* first;
    Write write;

    WARP_INLINE void operator()(Index item) const {
        const u32 mask = masks[item];
        if (mask == 0) return;
        forEachLane(lanesOf(mask), [&](int bit) WARP_LAMBDA {
            write(static_cast<Index>(first[item]) + countBits(mask & ((1U << bit) - 1)), item, bit);
        });
    }
};

/// Lists the set bits of some masks in order, unless they are over `most`. prepare(their count) returns write(place in
/// the list, mask, bit).
template <class Prepare>
bool listBits(const Buffer<u32>& masks, Index most, Prepare prepare) {
    const Buffer<u64> first = tabulate<u64>(masks.size() + 1, CountBits{masks.data(), masks.count()});
    exclusiveScan(first);
    const u64 total = downloadOne(first, masks.size());
    if (total > most) return false;
    const auto write = prepare(total);
    forEachWarp(masks.size(), WriteBits<decltype(write)>{masks.data(), first.data(), write});
    return true;
}

struct WritePlace {
    Index* places;
    DEVICE void operator()(Index place, Index mask, int bit) const { places[place] = mask * kLanes + bit; }
};

Buffer<Index> placesOfBits(const Buffer<u32>& masks) {
    Buffer<Index> places;
    listBits(masks, kNone, [&](std::size_t count) WARP_LAMBDA {
        places = Buffer<Index>(count);
        return WritePlace{places.data()};
    });
    return places;
}

struct Marker : Visitor {
    const TreeView& tree;
    u32* marks;

    [[nodiscard]] WARP_INLINE Mask opens(Node first, const Mask& near) const {
        return first.level > 0 ? near : near & (loadShared(marks + first.index) != kNone);
    }

    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const Candidates others(tree, leaf, balls, interested);
        u32 inside = 0;
        others.measure(others.near, balls.centre, laneNumbers(), [&](const Lanes<float>& distance, u32 i) WARP_LAMBDA {
            inside |= static_cast<u32>(any(distance <= balls.radiusSquared)) << i;
        });
        onOneLane([&]() WARP_LAMBDA { return fetchOr(marks + leaf, inside); });
    }
};

struct MarkPoints {
    TreeView tree;
    const BallLeaf* balls;
    u32* marks;

    WARP_INLINE void operator()(Index item) const {
        const BallLeaf& leaf = balls[item];
        Marker marker{
            {Balls({load(leaf.x), load(leaf.y), load(leaf.z)}, load(leaf.radiusSquared), tree.aspect)}, tree, marks};
        walk(tree, marker, marker.balls.radiusSquared > -1.0F);
    }
};

Buffer<Index> markPoints(const Tree& tree, const Buffer<BallLeaf>& balls) {
    const Buffer<u32> marks = filled<u32>(leavesFor(tree.count()), 0);
    forEachWarp(balls.size(), MarkPoints{tree.view(), balls.data(), marks.data()});
    return placesOfBits(marks);
}

/// Tests the children of one node against one sphere. The children of level -1 are the points.
struct TestChildren {
    TreeView tree;
    int level;
    Index firstSlot, children;
    const Sphere* spheres;
    const Index *sphere, *node;
    u32* masks;

    WARP_INLINE void operator()(Index pair) const {
        const Sphere ball = spheres[sphere[pair]];
        const Index parent = node[pair];
        Lanes<float> distance;
        if (level < 0) {
            distance = distancesSquared(loadLeaf(tree.points, parent), ball.centre, tree.aspect);
        } else {
            const BoxLanes boxes = loadBoxes(tree, firstSlot + parent * kLanes);
            distance = gapsSquared(broadcast(ball.centre), boxes.centre, boxes.half, tree.aspect);
        }
        masks[pair] = bitsOf(lanesBefore(children, parent) & (distance <= ball.radiusSquared));
    }
};

struct WriteChild {
    const Index *sphere, *node;
    Index *childSphere, *child;
    DEVICE void operator()(Index place, Index pair, int bit) const {
        childSphere[place] = sphere[pair];
        child[place] = node[pair] * kLanes + bit;
    }
};

/// Descends breadth first, with a warp to each pair of a sphere and a node, so that a huge sphere uses the whole
/// device.
std::optional<Enclosed> enclose(const Tree& tree, const Buffer<Sphere>& spheres, Index most) {
    Enclosed pairs{sequence(spheres.size()), filled<Index>(spheres.size(), 0)};
    for (int level = tree.shape.top; level >= -1; --level) {
        const Enclosed parents = pairs;
        const Buffer<u32> masks(parents.point.size());
        forEachWarp(masks.size(), TestChildren{tree.view(), level, level < 0 ? 0 : tree.shape.firstSlot[level],
                                               level < 0 ? tree.count() : tree.shape.nodes[level], spheres.data(),
                                               parents.sphere.data(), parents.point.data(), masks.data()});
        const bool fits = listBits(masks, most, [&](std::size_t total) WARP_LAMBDA {
            pairs = {Buffer<Index>(total), Buffer<Index>(total)};
            return WriteChild{parents.sphere.data(), parents.point.data(), pairs.sphere.data(), pairs.point.data()};
        });
        if (!fits) return {};
    }
    return pairs;
}

WARP_END

#if WARP_ONCE
namespace isohalo::BACKEND {

WARP_EXPORT(markPoints);
WARP_EXPORT(enclose);

Buffer<BallLeaf> packLeaves(const Reach& reach, const Buffer<Index>& leaves) {
    Buffer<BallLeaf> packed(leaves.size());
    forEach(leaves.size() * kLanes, [balls = reach.view(), least = reach.neighbours > 0 ? reach.least : INFINITY,
                                     leaf = leaves.data(), out = packed.data()] DEVICE(Index i) {
        const Index lane = i % kLanes, ball = leaf[i / kLanes] * kLanes + lane;
        const Point centre = ball < balls.count ? balls.centres[ball] : Point{};
        BallLeaf& to = out[i / kLanes];
        to.x[lane] = centre.x;
        to.y[lane] = centre.y;
        to.z[lane] = centre.z;
        to.radiusSquared[lane] = ball < balls.count ? balls.radiusSquared(ball) : -1;
        if (lane == 0) to.least = least;
    });
    return packed;
}

Buffer<Index> pointsInBalls(const Tree& tree, const Buffer<BallLeaf>& balls) {
    return tree.count() == 0 || balls.empty() ? Buffer<Index>() : WARP_DISPATCH(markPoints)(tree, balls);
}

std::optional<Enclosed> pointsInSpheres(const Tree& tree, const Buffer<Sphere>& spheres, Index most) {
    return tree.count() == 0 || spheres.empty() ? Enclosed() : WARP_DISPATCH(enclose)(tree, spheres, most);
}

}  // namespace isohalo::BACKEND
#endif
