// One walk of the tree for kLanes neighbouring balls. It follows warp/program.hpp, and like it has no include guard.
WARP_BEGIN

struct PointLanes {
    Lanes<u32> x, y, z;
};

WARP_INLINE PointLanes loadLeaf(const PointsView& points, Index leaf) {
    const std::size_t first = std::size_t{leaf} * kLanes;
    return {load(points.x + first), load(points.y + first), load(points.z + first)};
}

struct BoxLanes {
    PointLanes centre, half;
};

WARP_INLINE BoxLanes loadBoxes(const TreeView& tree, Index firstSlot) {
    const u32* word = tree.boxes + boxWord(firstSlot);
    return {{load(word), load(word + kBoxRow), load(word + 2 * kBoxRow)},
            {load(word + 3 * kBoxRow), load(word + 4 * kBoxRow), load(word + 5 * kBoxRow)}};
}

WARP_INLINE PointLanes broadcast(Point point) { return {point.x, point.y, point.z}; }
WARP_INLINE Point pointOf(const PointLanes& points, int i) {
    return {lane(points.x, i), lane(points.y, i), lane(points.z, i)};
}

/// The lanes of a leaf, or of any kLanes items in a row, that come before `count`.
WARP_INLINE Mask lanesBefore(Index count, Index leaf) { return laneNumbers() + leaf * kLanes < count; }

WARP_INLINE Lanes<float> lengthSquared(const Lanes<i32>& x, const Lanes<i32>& y, const Lanes<i32>& z) {
    const Lanes<float> dx = convert<float>(x);
    const Lanes<float> dy = convert<float>(y);
    const Lanes<float> dz = convert<float>(z);
    return multiplyAdd(dz, dz, multiplyAdd(dy, dy, dx * dx));
}

/// distanceSquared for each lane, bit for bit.
WARP_INLINE Lanes<float> distancesSquared(const PointLanes& a, Point b) {
    return lengthSquared(reinterpret<i32>(a.x - b.x), reinterpret<i32>(a.y - b.y), reinterpret<i32>(a.z - b.z));
}

/// How far a coordinate lies outside an interval. Where it overflows it is negative, which is safe.
WARP_INLINE Lanes<i32> gap(const Lanes<u32>& at, const Lanes<u32>& centre, const Lanes<u32>& half) {
    return reinterpret<i32>(reinterpret<u32>(magnitude(reinterpret<i32>(at - centre))) - half);
}

/// The squared distance to a box. Rounding is monotonic, so it never exceeds the distanceSquared to a point of the box.
WARP_INLINE Lanes<float> gapsSquared(const PointLanes& at, const PointLanes& centre, const PointLanes& half) {
    return lengthSquared(greatest(gap(at.x, centre.x, half.x), 0), greatest(gap(at.y, centre.y, half.y), 0),
                         greatest(gap(at.z, centre.z, half.z), 0));
}

/// A box that may wrap: on each axis, from `start` over `length` more steps.
struct Span {
    Point start, length;

    [[nodiscard]] WARP_INLINE Mask holds(const PointLanes& at) const {
        return !((at.x - start.x > length.x) | (at.y - start.y > length.y) | (at.z - start.z > length.z));
    }
    [[nodiscard]] WARP_INLINE Point centre() const {
        return {start.x + length.x / 2, start.y + length.y / 2, start.z + length.z / 2};
    }
    [[nodiscard]] WARP_INLINE Mask meets(const BoxLanes& boxes) const {
        const Point middle = centre();
        return !((gap(middle.x, boxes.centre.x, boxes.half.x) > static_cast<i32>(length.x / 2)) |
                 (gap(middle.y, boxes.centre.y, boxes.half.y) > static_cast<i32>(length.y / 2)) |
                 (gap(middle.z, boxes.centre.z, boxes.half.z) > static_cast<i32>(length.z / 2)));
    }
};

/// A search ball for each lane.
class Balls {
public:
    WARP_INLINE Balls(const PointLanes& centres, const Lanes<float>& squaredRadii) : centre(centres) {
        const Point first = pointOf(centres, 0);
        x_.base = first.x ^ 0x80000000U;
        y_.base = first.y ^ 0x80000000U;
        z_.base = first.z ^ 0x80000000U;
        resize(squaredRadii);
    }

    WARP_INLINE void resize(const Lanes<float>& squaredRadii) {
        radiusSquared = squaredRadii;
        const Lanes<float> radius = squareRoot(least(greatest(squaredRadii, 0.0F), 0x1p60F));
        // The margin covers the rounding of distances, and that of Span's halves.
        const Lanes<u32> steps = reinterpret<u32>(convert<i32>(radius * 1.000002F)) + 2;
        const Mask modest = squaredRadii < 0x1p60F;
        x_.cover(centre.x, steps, modest);
        y_.cover(centre.y, steps, modest);
        z_.cover(centre.z, steps, modest);
    }

    [[nodiscard]] WARP_INLINE Span around(const Mask& chosen) const {
        Span span;
        x_.join(chosen, span.start.x, span.length.x);
        y_.join(chosen, span.start.y, span.length.y);
        z_.join(chosen, span.start.z, span.length.z);
        return span;
    }

    PointLanes centre;
    Lanes<float> radiusSquared;

private:
    /// The balls' intervals on one axis, counted from half a box before the first so that few wrap. One that does
    /// covers the whole axis.
    struct Extent {
        u32 base;
        Lanes<u32> low, high;

        WARP_INLINE void cover(const Lanes<u32>& at, const Lanes<u32>& steps, const Mask& modest) {
            const Lanes<u32> from = at - base - steps;
            const Lanes<u32> to = at - base + steps;
            const Mask plain = modest & (from < to);
            low = select(plain, from, 0);
            high = select(plain, to, kNone);
        }
        WARP_INLINE void join(const Mask& chosen, u32& start, u32& length) const {
            const u32 from = leastOfLanes(select(chosen, low, kNone));
            length = greatestOfLanes(select(chosen, high, 0)) - from;
            start = base + from;
        }
    };

    Extent x_, y_, z_;
};

struct Node {
    int level;
    Index index;  ///< within its level
    Index slot;
};

/// Some of the siblings from `first` on, without one leaf.
WARP_INLINE Mask butLeaf(Index leaf, Node first, const Mask& siblings) {
    return first.level > 0 ? siblings : siblings & (laneNumbers() + first.index != leaf);
}

/// The points of a leaf, and which of them may lie in one of some balls.
struct Candidates {
    WARP_INLINE Candidates(const TreeView& tree, Index leaf, const Balls& balls, const Mask& interested)
        : points(loadLeaf(tree.points, leaf)),
          near(lanesBefore(tree.count, leaf) & balls.around(interested).holds(points)) {}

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

    /// Which of the siblings from `first` on are worth a closer look.
    static WARP_INLINE Mask opens(Node /*first*/, const Mask& near) { return near; }
    /// Where kOrdered is set, siblings are visited by this, ascending. Its low five bits are ignored.
    static WARP_INLINE Lanes<u32> turn(Node /*first*/, const Lanes<float>& gaps) { return reinterpret<u32>(gaps); }
    /// The lanes that need to enter a node, given their squared distances from its box.
    [[nodiscard]] WARP_INLINE Mask wants(Node /*node*/, const Lanes<float>& gaps) const {
        return gaps <= balls.radiusSquared;
    }
};

/// The children of a node that remain to be visited.
template <class Walker>
class Siblings {
public:
    WARP_STEP Siblings(const TreeView& tree, Walker& walker, Node first, Index count, const Mask& interested) {
        const Span reach = walker.balls.around(interested);
        const BoxLanes boxes = loadBoxes(tree, first.slot);
        const Mask open = walker.opens(first, (laneNumbers() + first.index < count) & reach.meets(boxes));
        left_ = bitsOf(open);
        if constexpr (Walker::kOrdered) {
            const Lanes<u32> turn =
                walker.turn(first, gapsSquared(broadcast(reach.centre()), boxes.centre, boxes.half));
            turns_ = select(open, (turn & ~(kLanes - 1)) | laneNumbers(), kNone);
        }
    }
    /// Stands for a first child alone, for a level above the tree's top.
    WARP_INLINE Siblings() : turns_(laneNumbers()) {}

    [[nodiscard]] WARP_INLINE bool done() const { return left_ == 0; }
    WARP_INLINE Index next() {
        Index child = lowestBit(left_);
        if constexpr (Walker::kOrdered) {
            child = leastOfLanes(turns_) % kLanes;
            turns_ = select(laneNumbers() != child, turns_, kNone);
        }
        left_ &= left_ - 1;
        return child;
    }

private:
    u32 left_ = 1;
    Lanes<u32> turns_;
};

/// Visits each leaf that the walker wants. The levels are nested loops, so the walk needs no stack.
template <int Level = kTreeLevels - 1, class Walker>
WARP_STEP void walk(const TreeView& tree, Walker& walker, const Mask& interested, Index parent = 0) {
    const bool real = Level == 0 || Level <= tree.shape.top;
    const Node first{Level, parent * kLanes, tree.shape.firstSlot[Level] + parent * kLanes};
    auto siblings =
        real ? Siblings<Walker>(tree, walker, first, tree.shape.nodes[Level], interested) : Siblings<Walker>();
    const u32* boxes = tree.boxes + boxWord(first.slot);
    while (!siblings.done()) {
        const Index child = siblings.next();
        const Node node{Level, first.index + child, first.slot + child};
        Mask still = interested;
        if (real) {
            const Box box = boxAt(boxes + child);
            still = still &
                    walker.wants(node, gapsSquared(walker.balls.centre, broadcast(box.centre), broadcast(box.half)));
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
