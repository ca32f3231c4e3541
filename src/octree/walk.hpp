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

/// Stands for an Aspect that isCubic, and spares its multiplications.
struct CubicAspect {};

WARP_INLINE Lanes<float> sumOfSquares(const Lanes<float>& x, const Lanes<float>& y, const Lanes<float>& z) {
    return multiplyAdd(z, z, multiplyAdd(y, y, x * x));
}
WARP_INLINE Lanes<float> lengthSquared(const Lanes<i32>& x, const Lanes<i32>& y, const Lanes<i32>& z, Aspect aspect) {
    return sumOfSquares(convert<float>(x) * aspect.x, convert<float>(y) * aspect.y, convert<float>(z) * aspect.z);
}
WARP_INLINE Lanes<float> lengthSquared(const Lanes<i32>& x, const Lanes<i32>& y, const Lanes<i32>& z,
                                       CubicAspect /*aspect*/) {
    return sumOfSquares(convert<float>(x), convert<float>(y), convert<float>(z));
}

/// distanceSquared for each lane, bit for bit.
template <class AnyAspect>
WARP_INLINE Lanes<float> distancesSquared(const PointLanes& a, Point b, AnyAspect aspect) {
    return lengthSquared(reinterpret<i32>(a.x - b.x), reinterpret<i32>(a.y - b.y), reinterpret<i32>(a.z - b.z), aspect);
}

/// Calls f(squared distances of `from`, tag) for each chosen lane of `points`. These are the searches' innermost loops,
/// so a cube has its own.
template <class Function>
WARP_INLINE void measureEach(const Mask& chosen, const PointLanes& points, const Lanes<u32>& tags,
                             const PointLanes& from, Aspect aspect, Function f) {
    if (aspect.isCubic) {
        broadcastEach(chosen, points.x, points.y, points.z, tags, [&](u32 x, u32 y, u32 z, u32 tag) WARP_LAMBDA {
            f(distancesSquared(from, {x, y, z}, CubicAspect{}), tag);
        });
    } else {
        broadcastEach(chosen, points.x, points.y, points.z, tags, [&](u32 x, u32 y, u32 z, u32 tag) WARP_LAMBDA {
            f(distancesSquared(from, {x, y, z}, aspect), tag);
        });
    }
}

/// How far a coordinate lies outside an interval. Where it overflows it is negative, which is safe.
WARP_INLINE Lanes<i32> gap(const Lanes<u32>& at, const Lanes<u32>& centre, const Lanes<u32>& half) {
    return reinterpret<i32>(reinterpret<u32>(magnitude(reinterpret<i32>(at - centre))) - half);
}

/// The squared distance to a box. Rounding is monotonic, so it never exceeds the distanceSquared to a point of the box.
WARP_INLINE Lanes<float> gapsSquared(const PointLanes& at, const PointLanes& centre, const PointLanes& half,
                                     Aspect aspect) {
    return lengthSquared(greatest(gap(at.x, centre.x, half.x), 0), greatest(gap(at.y, centre.y, half.y), 0),
                         greatest(gap(at.z, centre.z, half.z), 0), aspect);
}

/// A box that may wrap: on each axis, from `start` over `length` more units of the coordinate.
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
    WARP_INLINE Balls(const PointLanes& centres, const Lanes<float>& squaredRadii, Aspect aspect) : centre(centres) {
        const Point first = pointOf(centres, 0);
        x_.begin(first.x, aspect.x);
        y_.begin(first.y, aspect.y);
        z_.begin(first.z, aspect.z);
        resize(squaredRadii);
    }

    WARP_INLINE void resize(const Lanes<float>& squaredRadii) {
        radiusSquared = squaredRadii;
        const Lanes<float> radius = squareRoot(greatest(squaredRadii, 0.0F));
        x_.cover(centre.x, radius);
        y_.cover(centre.y, radius);
        z_.cover(centre.z, radius);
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
        float unitsPerStep;
        Lanes<u32> low, high;

        // The margins of these two cover the rounding of distances, and that of Span's halves.
        WARP_INLINE void begin(u32 first, float share) {
            base = first ^ 0x80000000U;
            unitsPerStep = 1.000002F / share;
        }
        WARP_INLINE void cover(const Lanes<u32>& at, const Lanes<float>& radius) {
            const Lanes<float> reach = least(radius * unitsPerStep, 0x1p30F);
            const Lanes<u32> units = reinterpret<u32>(convert<i32>(reach)) + 2;
            const Lanes<u32> from = at - base - units;
            const Lanes<u32> to = at - base + units;
            const Mask plain = (reach < 0x1p30F) & (from < to);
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
          near(lanesBefore(tree.count, leaf) & balls.around(interested).holds(points)),
          aspect(tree.aspect) {}

    /// Calls f(squared distances from the centres, tag) for each chosen point.
    template <class Function>
    WARP_INLINE void measure(const Mask& chosen, const PointLanes centres, const Lanes<u32>& tags, Function f) const {
        measureEach(chosen, points, tags, centres, aspect, f);
    }

    PointLanes points;
    Mask near;
    Aspect aspect;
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
                walker.turn(first, gapsSquared(broadcast(reach.centre()), boxes.centre, boxes.half, tree.aspect));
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
            still = still & walker.wants(node, gapsSquared(walker.balls.centre, broadcast(box.centre),
                                                           broadcast(box.half), tree.aspect));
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
