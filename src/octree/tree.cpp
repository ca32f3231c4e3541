#include "octree/tree.hpp"

#include "core/assert.hpp"

#define WARP_SOURCE "octree/tree.cpp"
#include "warp/program.hpp"

WARP_BEGIN

DEVICE inline void setAxis(u32* boxes, Index slot, int axis, u32 low, u32 high) {
    const Interval interval = intervalOf(low, high);
    u32* word = boxes + boxWord(slot) + kBoxRow * axis;
    word[0] = interval.centre;
    word[3 * kBoxRow] = interval.half;
}

struct BoundLeaves {
    PointsView points;
    Index count;
    u32* boxes;

    WARP_INLINE void operator()(Index leaf) const {
        const Mask present = laneNumbers() < count - leaf * kLanes;
        const u32* columns[] = {points.x, points.y, points.z};
        ISOHALO_UNROLL
        for (int axis = 0; axis < 3; ++axis) {
            const Lanes<u32> at = load(columns[axis] + std::size_t{leaf} * kLanes);
            const u32 low = leastOfLanes(select(present, at, kNone));
            const u32 high = greatestOfLanes(select(present, at, 0));
            setAxis(boxes, leaf, axis, low, high);  // all lanes store one value
        }
    }
};

struct BoundParents {
    Index children, firstChild, firstParent;
    u32* boxes;

    WARP_INLINE void operator()(Index parent) const {
        const Mask present = laneNumbers() < children - parent * kLanes;
        ISOHALO_UNROLL
        for (int axis = 0; axis < 3; ++axis) {
            const u32* word = boxes + boxWord(firstChild + parent * kLanes) + kBoxRow * axis;
            const Lanes<u32> centre = load(word);
            const Lanes<u32> half = load(word + 3 * kBoxRow);
            const u32 low = leastOfLanes(select(present, centre - half, kNone));
            // An odd side is rounded up, which can pass the grid's end.
            const u32 high = greatestOfLanes(select(present, centre + least(half, Lanes<u32>(kNone) - centre), 0));
            setAxis(boxes, firstParent + parent, axis, low, high);
        }
    }
};

struct Summarize {
    const u32* below;
    Index count;
    u32* above;
    bool onlyIfCommon;

    WARP_INLINE void operator()(Index node) const {
        const Lanes<u32> values = load(below + std::size_t{node} * kLanes);
        const Mask present = laneNumbers() < count - node * kLanes;
        const u32 lowest = leastOfLanes(select(present, values, kNone));
        above[node] = onlyIfCommon && any(present & (values != lowest)) ? kNone : lowest;
    }
};

void fillBoxes(const Tree& tree) {
    const TreeShape& shape = tree.shape;
    forEachWarp(leavesFor(tree.count()), BoundLeaves{tree.points.view(), tree.count(), tree.boxes.data()});
    for (int level = 1; level <= shape.top; ++level) {
        forEachWarp(shape.nodes[level], BoundParents{shape.nodes[level - 1], shape.firstSlot[level - 1],
                                                     shape.firstSlot[level], tree.boxes.data()});
    }
}

Buffer<u32> summarize(const Tree& tree, const Buffer<u32>& values, bool onlyIfCommon) {
    ISOHALO_ASSERT(values.size() >= tree.count());
    Buffer<u32> summary(tree.shape.slots);
    Summarize step{values.data(), tree.count(), nullptr, onlyIfCommon};
    for (int level = 0; level <= tree.shape.top; ++level) {
        step.above = summary.data() + tree.shape.firstSlot[level];
        forEachWarp(tree.shape.nodes[level], step);
        step.below = step.above;
        step.count = tree.shape.nodes[level];
    }
    return summary;
}

WARP_END

#if WARP_ONCE
namespace isohalo::BACKEND {

WARP_EXPORT(fillBoxes);
WARP_EXPORT(summarize);

TreeShape::TreeShape(Index leaves) {
    for (Index count = leaves;; count = leavesFor(count), ++top) {
        ISOHALO_ASSERT(top < kTreeLevels);
        nodes[top] = count;
        firstSlot[top] = slots;
        slots += leavesFor(count) * kLanes;
        if (count <= kLanes) break;
    }
}

Tree buildTree(const Points& points, Aspect aspect) {
    const TreeShape shape(leavesFor(points.count()));
    Tree tree{points, shape, Buffer<u32>(std::size_t{6} * shape.slots), aspect};
    WARP_DISPATCH(fillBoxes)(tree);
    return tree;
}

Buffer<u32> leastByNode(const Tree& tree, const Buffer<u32>& values) {
    return WARP_DISPATCH(summarize)(tree, values, false);
}

Buffer<Index> commonByNode(const Tree& tree, const Buffer<Index>& labels) {
    return WARP_DISPATCH(summarize)(tree, labels, true);
}

}  // namespace isohalo::BACKEND
#endif
