// Barnes-Hut octrees over many sets at once, each in the cube that bounds its set.
// Bodies are in key order, so a cell owns a run of them. Cells are in preorder: a cell's first child follows it, and
// `next` skips all that is under it. So a walk needs no stack, and a leaf is a cell whose `next` follows it.
#pragma once

#include "binding/bodies.hpp"

namespace isohalo::BACKEND {

/// Puts each set's bodies in the order of its octree, and returns their keys. These stay good when bodies or whole sets
/// leave. Depths are left as they lie.
Buffer<u64> sortForTree(Bodies& bodies);

/// Sets the depths in the sets that are flagged.
void sumDepthsByTree(const Bodies& bodies, const Buffer<u64>& keys, const Buffer<u8>& wanted, const Physics& physics);

}  // namespace isohalo::BACKEND
