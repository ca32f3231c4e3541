// The linear tree over points in curve order. Leaf i holds points [32 i, 32 i + 32), and node i of a level has nodes
// [32 i, 32 i + 32) of the level below. So it has no pointers, its depth depends on the count alone, and a warp tests
// all of a node's children at once. Each node has a tight box; those of siblings may overlap.
#pragma once

#include <algorithm>

#include "particles/particles.hpp"

namespace isohalo::BACKEND {

/// Enough for 2^31 points.
inline constexpr int kTreeLevels = 6;

/// The points within `half` of `centre` on each axis.
struct Box {
    Point centre;
    Point half;
};

struct Interval {
    u32 centre, half;
};

/// An odd length is rounded up.
DEVICE inline Interval intervalOf(u32 low, u32 high) {
    const u32 half = (high - low) / 2 + (high - low) % 2;
    return {low + half, half};
}

DEVICE inline Box boxAround(const Box& a, const Box& b) {
    const auto join = [](Interval p, Interval q) {
        const u64 high = std::max(u64{p.centre} + p.half, u64{q.centre} + q.half);
        return intervalOf(std::min(p.centre - p.half, q.centre - q.half), static_cast<u32>(std::min<u64>(high, ~0U)));
    };
    const Interval x = join({a.centre.x, a.half.x}, {b.centre.x, b.half.x});
    const Interval y = join({a.centre.y, a.half.y}, {b.centre.y, b.half.y});
    const Interval z = join({a.centre.z, a.half.z}, {b.centre.z, b.half.z});
    return {{x.centre, y.centre, z.centre}, {x.half, y.half, z.half}};
}

/// A node's slot is its place in arrays over all nodes. Level 0 has the leaves.
struct TreeShape {
    int top = 0;  ///< the lowest level of at most 32 nodes
    Index nodes[kTreeLevels] = {};
    Index firstSlot[kTreeLevels] = {};  ///< multiples of 32
    Index slots = 0;

    TreeShape() = default;
    explicit TreeShape(Index leaves);
};

/// Boxes lie in blocks of 32, as six rows: the centres' coordinates, then the half sides.
DEVICE inline std::size_t boxWord(Index slot) { return std::size_t{slot / 32} * 192 + slot % 32; }

DEVICE inline Box boxAt(const u32* word) { return {{word[0], word[32], word[64]}, {word[96], word[128], word[160]}}; }

DEVICE inline Box boxAt(const u32* boxes, Index slot) { return boxAt(boxes + boxWord(slot)); }

struct TreeView {
    PointsView points;
    Index count;
    const u32* boxes;
    TreeShape shape;
};

struct Tree {
    Points points;  ///< absent in a tree of boxes
    TreeShape shape;
    Buffer<u32> boxes;

    [[nodiscard]] Index count() const { return points.count(); }
    [[nodiscard]] TreeView view() const { return {points.view(), count(), boxes.data(), shape}; }
};

inline Index leavesFor(Index points) { return divideRoundingUp<Index>(points, 32); }

/// Points in any order give a valid tree, and points in curve order a fast one.
Tree buildTree(const Points& points);
Tree buildTree(const Buffer<Box>& leaves);

/// By slot, the least of the values of a node's points.
Buffer<u32> leastByNode(const Tree& tree, const Buffer<u32>& values);
/// By slot, the label that all of a node's points have, or kNone.
Buffer<Index> commonByNode(const Tree& tree, const Buffer<Index>& labels);

}  // namespace isohalo::BACKEND
