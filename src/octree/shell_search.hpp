// The points in spherical shells: summed, which opens only the leaves on a shell's surfaces, or listed.
#pragma once

#include "octree/shell.hpp"
#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// A tree of which only the first `count` points are searched. `coarse` and `fine` have the sums of the masses before
/// each of those and of all, in units of 2^-32 and 2^-64. They are absent where masses are equal.
struct WeighedTree {
    Tree tree;
    Index count;
    Buffer<u64> coarse, fine;
};

/// The same tree, in which only the points of one type have mass. Where masses are equal, `coarse` counts those points.
WeighedTree onlyOfType(const WeighedTree& points, const Buffer<u8>& types, int type);

/// One warp's share of a shell.
struct ShellTask {
    Shell shell;
    Index query;  ///< the shell's place among the sums or the cursors
    Index set;    ///< the high word of its keys
    Index share = 0, shares = 1;
};

/// Appends the tasks of a shell that has about `work` points in the leaves that it opens. A huge shell gets many, so
/// that it uses the whole device.
void appendShares(HostVector<ShellTask>& tasks, ShellTask whole, u64 work);

/// Adds each shell's points to its sums.
void sumShells(const WeighedTree& points, const Buffer<ShellTask>& tasks, const Buffer<ShellSums>& sums);

/// The points of shells. Those of one shell come in any order, from its cursor on.
struct ShellList {
    Buffer<Index> cursors;
    Buffer<u64> keys;        ///< set << 32 | DistanceBits
    Buffer<double> masses;   ///< exactly as in the sums; absent where those are
    Buffer<Index> places{};  ///< among the tree's points; may be absent
};

/// Adds each shell's points to the list, which must have room, and moves its cursor on.
void listShells(const WeighedTree& points, const Buffer<ShellTask>& tasks, const ShellList& list);

}  // namespace isohalo::BACKEND
