// The linear tree over points in curve order. Leaf i holds the kLanes points from kLanes * i on, and node i of a level
// has the nodes of those numbers in the level below. So it has no pointers, its depth depends on the count alone, and a
// warp tests all of a node's children at once. Each node has a tight box; those of siblings may overlap.
#pragma once

#include <algorithm>

#include "particles/particles.hpp"

namespace isohalo::BACKEND {

/// Enough levels for 2^31 points.
inline constexpr int kTreeLevels = 6;

/// The points within `half` of `centre` on each axis.
struct Box {
    Point centre;
    Point half;
};

struct Interval {
    u32 centre, half;
};

/// The interval that covers [low, high]. An odd length is rounded up.
DEVICE inline Interval intervalOf(u32 low, u32 high) {
    const u32 half = (high - low) / 2 + (high - low) % 2;
    return {low + half, half};
}

/// A node's slot is its place in arrays over all nodes. Level 0 has the leaves.
struct TreeShape {
    int top = 0;  ///< the lowest level of at most kLanes nodes
    Index nodes[kTreeLevels] = {};
    Index firstSlot[kTreeLevels] = {};  ///< multiples of kLanes
    Index slots = 0;

    TreeShape() = default;
    explicit TreeShape(Index leaves);
};

/// Boxes lie in blocks of kLanes, as six rows of this length: the centres' coordinates, then the half sides.
inline constexpr std::ptrdiff_t kBoxRow = kLanes;

DEVICE inline std::size_t boxWord(Index slot) { return std::size_t{slot / kLanes} * (6 * kLanes) + slot % kLanes; }

DEVICE inline Box boxAt(const u32* word) {
    return {{word[0], word[kBoxRow], word[2 * kBoxRow]}, {word[3 * kBoxRow], word[4 * kBoxRow], word[5 * kBoxRow]}};
}

DEVICE inline Box boxAt(const u32* boxes, Index slot) { return boxAt(boxes + boxWord(slot)); }

struct TreeView {
    PointsView points;
    Index count;
    const u32* boxes;
    TreeShape shape;
    Aspect aspect;
};

struct Tree {
    Points points;
    TreeShape shape;
    Buffer<u32> boxes;
    Aspect aspect;

    [[nodiscard]] Index count() const { return points.count(); }
    [[nodiscard]] TreeView view() const { return {points.view(), count(), boxes.data(), shape, aspect}; }
};

inline Index leavesFor(Index points) { return divideRoundingUp<Index>(points, kLanes); }

/// Points in any order give a valid tree, and points in curve order a fast one.
Tree buildTree(const Points& points, Aspect aspect);

/// For each node, by slot, the least of the values of its points.
Buffer<u32> leastByNode(const Tree& tree, const Buffer<u32>& values);
/// For each node, by slot, the label that all of its points have, or kNone.
Buffer<Index> commonByNode(const Tree& tree, const Buffer<Index>& labels);

}  // namespace isohalo::BACKEND
