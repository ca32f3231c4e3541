// Barnes-Hut octrees over many sets at once, each in the cube that bounds its set.
// Bodies are in key order, so a cell owns a run of them. Cells are in preorder: a cell's first child follows it, and
// `next` skips all that is under it. So a walk needs no stack, and a leaf is a cell whose `next` follows it.
#pragma once

#include "binding/bodies.hpp"

namespace isohalo::BACKEND {

/// What stays true of sorted bodies when some leave.
struct TreeOrder {
    Buffer<u64> key;     ///< for each body: its set's number at the time of the sort, above its place on the curve
    Buffer<float> side;  ///< by that number: the side of the cube
};

/// Puts each set's bodies in the order of its octree. Depths are left as they lie.
TreeOrder sortForTree(Bodies& bodies);

/// Sets the depths in the sets that are flagged.
void sumDepthsByTree(const Bodies& bodies, const TreeOrder& order, const Buffer<u8>& wanted, const Physics& physics);

}  // namespace isohalo::BACKEND
