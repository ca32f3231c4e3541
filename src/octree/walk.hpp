// One walk of the tree for 32 neighbouring balls. It follows warp/program.hpp, and like it has no include guard.
WARP_BEGIN

struct PointLanes {
    Lanes<u32> x, y, z;
};

WARP_INLINE PointLanes loadLeaf(const PointsView& points, Index leaf) {
    const std::size_t first = std::size_t{leaf} * 32;
    return {load(points.x + first), load(points.y + first), load(points.z + first)};
}

struct BoxLanes {
    PointLanes centre, half;
};

WARP_INLINE BoxLanes loadBoxes(const TreeView& tree, Index firstSlot) {
    const u32* word = tree.boxes + boxWord(firstSlot);
    return {{load(word), load(word + 32), load(word + 64)}, {load(word + 96), load(word + 128), load(word + 160)}};
}

WARP_INLINE PointLanes spread(Point point) { return {point.x, point.y, point.z}; }
WARP_INLINE Point pointOf(const PointLanes& points, int i) {
    return {lane(points.x, i), lane(points.y, i), lane(points.z, i)};
}

/// The lanes of a leaf, or of any 32 in a row, that come before `count`.
WARP_INLINE Mask lanesBefore(Index count, Index leaf) { return laneNumbers() + leaf * 32 < count; }

WARP_INLINE Lanes<float> lengthSquared(const Lanes<i32>& x, const Lanes<i32>& y, const Lanes<i32>& z) {
    const Lanes<float> dx = convert<float>(x);
    const Lanes<float> dy = convert<float>(y);
    const Lanes<float> dz = convert<float>(z);
    return multiplyAdd(dz, dz, multiplyAdd(dy, dy, dx * dx));
}

/// The same bits as distanceSquared.
WARP_INLINE Lanes<float> distancesSquared(const PointLanes& a, Point b) {
    return lengthSquared(reinterpret<i32>(a.x - b.x), reinterpret<i32>(a.y - b.y), reinterpret<i32>(a.z - b.z));
}

/// How far a coordinate lies outside an interval. Where it overflows it is negative, which is safe.
WARP_INLINE Lanes<i32> gap(const Lanes<u32>& at, const Lanes<u32>& centre, const Lanes<u32>& half) {
    return reinterpret<i32>(reinterpret<u32>(magnitude(reinterpret<i32>(at - centre))) - half);
}

/// Rounding is monotonic, so this never exceeds the distanceSquared to a point of the box.
WARP_INLINE Lanes<float> gapsSquared(const PointLanes& at, const PointLanes& centre, const PointLanes& half) {
    return lengthSquared(greatest(gap(at.x, centre.x, half.x), 0), greatest(gap(at.y, centre.y, half.y), 0),
                         greatest(gap(at.z, centre.z, half.z), 0));
}

/// Which of 32 boxes meet `box`, whose half sides are under 2^31.
WARP_INLINE Mask meets(const Box& box, const PointLanes& centre, const PointLanes& half) {
    return !((gap(box.centre.x, centre.x, half.x) > static_cast<i32>(box.half.x)) |
             (gap(box.centre.y, centre.y, half.y) > static_cast<i32>(box.half.y)) |
             (gap(box.centre.z, centre.z, half.z) > static_cast<i32>(box.half.z)));
}

class Balls {
public:
    /// The first lane must hold a real point.
    WARP_INLINE Balls(const PointLanes& centres, const Lanes<float>& squaredRadii)
        : centre(centres), origin_(pointOf(centres, 0)) {
        resize(squaredRadii);
    }

    WARP_INLINE void resize(const Lanes<float>& squaredRadii) {
        radiusSquared = squaredRadii;
        const Lanes<float> radius = squareRoot(least(greatest(squaredRadii, 0.0F), 0x1p62F));
        quarterRadius_ = convert<i32>(radius * 0.2500005F) + 2;
    }

    /// A box around some of the balls. Quarter steps keep its sums from overflowing.
    [[nodiscard]] WARP_INLINE Box around(const Mask& chosen) const {
        Box box{origin_, {}};
        spanAxis(chosen, centre.x, box.centre.x, box.half.x);
        spanAxis(chosen, centre.y, box.centre.y, box.half.y);
        spanAxis(chosen, centre.z, box.centre.z, box.half.z);
        return box;
    }

    PointLanes centre;
    Lanes<float> radiusSquared;

private:
    WARP_INLINE void spanAxis(const Mask& chosen, const Lanes<u32>& at, u32& middle, u32& half) const {
        constexpr i32 kFar = 0x7fffffff;
        const Lanes<i32> relative = quarter(reinterpret<i32>(at - middle));
        const auto low = static_cast<u32>(leastOfLanes(select(chosen, relative - quarterRadius_, kFar)));
        const auto high = static_cast<u32>(greatestOfLanes(select(chosen, relative + quarterRadius_, -kFar)));
        middle += (low + high) * 2;
        half = high - low < 1U << 30 ? (high - low) * 2 : kFar;
    }

    Point origin_;
    Lanes<i32> quarterRadius_;
};

struct Node {
    int level;
    Index index;  ///< within its level
    Index slot;
};

/// The points of a leaf, and which of them may lie in one of some balls.
struct Candidates {
    WARP_INLINE Candidates(const TreeView& tree, Index leaf, const Balls& balls, const Mask& interested)
        : points(loadLeaf(tree.points, leaf)),
          near(lanesBefore(tree.count, leaf) & meets(balls.around(interested), points, spread({0, 0, 0}))) {}

    /// Calls f(squared distances from the centres, tag) for each chosen point.
    template <class Function>
    WARP_INLINE void measure(const Mask& chosen, const PointLanes centres, const Lanes<u32>& tags, Function f) const {
        broadcastEach(chosen, points.x, points.y, points.z, tags, [&](u32 x, u32 y, u32 z, u32 tag) WARP_LAMBDA {
            f(distancesSquared(centres, {x, y, z}), tag);
        });
    }

    PointLanes points;
    Mask near;
};

/// What a walk does unless its visitor, which derives from this, says otherwise. The visitor adds
/// visit(leaf, interested lanes).
struct Visitor {
    static constexpr bool kOrdered = false;
    Balls balls;

    /// Which of 32 siblings, from `first` on, are worth a closer look.
    static WARP_INLINE Mask opens(Node /*first*/, const Mask& near) { return near; }
    /// Where kOrdered is set, siblings are visited by this, ascending. Its low five bits are ignored.
    static WARP_INLINE Lanes<u32> turn(Node /*first*/, const Lanes<float>& gaps) { return reinterpret<u32>(gaps); }
    /// The lanes that have business in a node, given their squared distances from its box.
    [[nodiscard]] WARP_INLINE Mask wants(Node /*node*/, const Lanes<float>& gaps) const {
        return gaps <= balls.radiusSquared;
    }
};

/// The children of a node that remain to be visited.
template <class Walker>
class Siblings {
public:
    WARP_INLINE Siblings(const TreeView& tree, Walker& walker, Node first, Index count, const Mask& interested) {
        const Box reach = walker.balls.around(interested);
        const auto [centre, half] = loadBoxes(tree, first.slot);
        const Mask open = walker.opens(first, (laneNumbers() + first.index < count) & meets(reach, centre, half));
        left_ = bitsOf(open);
        if constexpr (Walker::kOrdered) {
            const Lanes<u32> turn = walker.turn(first, gapsSquared(spread(reach.centre), centre, half));
            turns_ = select(open, (turn & ~31U) | laneNumbers(), kNone);
        }
    }
    /// Just the first, for a level above the tree's top.
    WARP_INLINE Siblings() : turns_(laneNumbers()) {}

    [[nodiscard]] WARP_INLINE bool done() const { return left_ == 0; }
    WARP_INLINE Index next() {
        Index child = lowestBit(left_);
        if constexpr (Walker::kOrdered) {
            child = leastOfLanes(turns_) % 32;
            turns_ = select(laneNumbers() != child, turns_, kNone);
        }
        left_ &= left_ - 1;
        return child;
    }

private:
    u32 left_ = 1;
    Lanes<u32> turns_;
};

/// The levels are nested loops, so the walk needs no stack.
template <int Level = kTreeLevels - 1, class Walker>
WARP_INLINE void walk(const TreeView& tree, Walker& walker, const Mask& interested, Index parent = 0) {
    const bool real = Level == 0 || Level <= tree.shape.top;
    const Node first{Level, parent * 32, tree.shape.firstSlot[Level] + parent * 32};
    auto siblings =
        real ? Siblings<Walker>(tree, walker, first, tree.shape.nodes[Level], interested) : Siblings<Walker>();
    while (!siblings.done()) {
        const Index child = siblings.next();
        const Node node{Level, first.index + child, first.slot + child};
        Mask still = interested;
        if (real) {
            const Box box = boxAt(tree.boxes, node.slot);
            still = still & walker.wants(node, gapsSquared(walker.balls.centre, spread(box.centre), spread(box.half)));
            if (!any(still)) continue;
        }
        if constexpr (Level == 0) {
            walker.visit(node.index, still);
        } else {
            walk<Level - 1>(tree, walker, still, node.index);
        }
    }
}

WARP_END
