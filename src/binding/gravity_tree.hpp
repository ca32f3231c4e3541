// Barnes-Hut octrees over many sets at once, each in the cube that bounds its set.
// Bodies are in key order, so a cell owns a run of them. Cells are in preorder: a cell's first child follows it, and
// `next` skips all that is under it. So a walk needs no stack, and a leaf is a cell whose `next` follows it.
#pragma once

#include "binding/bodies.hpp"

namespace isohalo::BACKEND {

/// Puts each set's bodies in the order of its octree, and returns their keys. These stay good when bodies or whole sets
/// leave. Depths are lost.
Buffer<u64> sortForTree(Bodies& bodies);

/// Sets the depths in the sets that are flagged.
void sumDepthsByTree(const Bodies& bodies, const Buffer<u64>& keys, const std::vector<u8>& wanted,
                     const Physics& physics);

/// Bodies that have left, still in order. Those of set s are [start[s], start[s + 1]).
struct Leavers {
    Buffer<Body> body;
    Buffer<u64> key;
    std::vector<Index> start;
};

/// Takes leavers out of the depths: a few one by one, and many by a tree of their own.
void subtractFromDepths(const Bodies& bodies, const Leavers& leavers, const Physics& physics);

}  // namespace isohalo::BACKEND
