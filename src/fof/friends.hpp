// Friends of friends. `linkSquared` is in squared steps, and the tree's first `owned` points come before its ghosts.
#pragma once

#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// For each point, the first point of its set. Links between two ghosts may be missing.
Buffer<Index> linkFriends(const Tree& tree, Index owned, float linkSquared);

/// For each owned point, its label where it has at least `friends` friends, else kNone.
Buffer<Index> labelsWithFriends(const Tree& tree, const Buffer<Index>& labels, float linkSquared, int friends);

}  // namespace isohalo::BACKEND
