// Lock-free disjoint sets, after Jaiganesh & Burtscher (2018). Only a root is ever joined to another set, and a parent
// is only replaced by one of its ancestors. So a stale read still gives an ancestor, and no ordering is needed.
#pragma once

#include "backend/primitives.hpp"

namespace isohalo::BACKEND {

/// The root of an item's set. It halves the path as it goes; many threads at once amount to pointer jumping.
DEVICE inline Index findRoot(Index* parent, Index item) {
    for (Index above = atomicLoad(parent + item); above != item;) {
        const Index next = atomicLoad(parent + above);
        if (next == above) return above;
        atomicStore(parent + item, next);
        item = next;
        above = atomicLoad(parent + item);
    }
    return item;
}

/// Joins two sets, and returns the root of the union: the lower of the two, so that no cycle can form.
DEVICE inline Index unite(Index* parent, Index a, Index b) {
    for (;;) {
        a = findRoot(parent, a);
        b = findRoot(parent, b);
        const Index low = a < b ? a : b;
        const Index high = a < b ? b : a;
        if (low == high || compareAndSwap(parent + high, high, low) == high) return low;
    }
}

/// Each item's root, in any forest.
inline Buffer<Index> rootsOf(const Buffer<Index>& parents) {
    return tabulate<Index>(parents.size(), [parent = parents.data()] DEVICE(Index i) { return findRoot(parent, i); });
}

}  // namespace isohalo::BACKEND
