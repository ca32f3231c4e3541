#include "octree/shell_search.hpp"

#define WARP_SOURCE "octree/shell_search.cpp"
#include "warp/program.hpp"
// Builds on the above.
#include "octree/walk.hpp"

WARP_BEGIN

struct WeighedView {
    TreeView tree;
    Index count;
    const u64 *coarse, *fine;
};

inline WeighedView viewOf(const WeighedTree& points) {
    return {points.tree.view(), points.count, points.coarse.data(), points.fine.data()};
}

/// How far from a coordinate an interval reaches. No nearest image is farther than 2^31, to which the cap rounds.
WARP_INLINE Lanes<i32> extent(const Lanes<u32>& at, const Lanes<u32>& centre, const Lanes<u32>& half) {
    constexpr u32 kCap = 0x7fffffff;
    const Lanes<u32> apart = reinterpret<u32>(magnitude(reinterpret<i32>(at - centre)));
    return reinterpret<i32>(least(least(apart, kCap) + least(half, kCap), kCap));
}

/// Which of a node's children may have points in a shell, and which have no others.
struct ShellChildren {
    u32 met = 1, within = 0;  ///< as they stand, the only child of a level above the tree's top

    WARP_INLINE void test(const Shell& shell, const BoxLanes& boxes, const Mask& present, Aspect aspect) {
        const PointLanes at = broadcast(shell.centre);
        const Lanes<u32> near = reinterpret<u32>(gapsSquared(at, boxes.centre, boxes.half, aspect));
        const Lanes<u32> far = reinterpret<u32>(lengthSquared(extent(at.x, boxes.centre.x, boxes.half.x),
                                                              extent(at.y, boxes.centre.y, boxes.half.y),
                                                              extent(at.z, boxes.centre.z, boxes.half.z), aspect));
        met = bitsOf(present & (near < shell.end) & !(far < shell.begin));
        within = met & bitsOf((far < shell.end) & !(near < shell.begin));
    }
};

/// One walk for one shell, with a child to each lane. The nodes of level 1 are dealt to the shell's tasks in turn.
/// The taker has takePoints(leaf, bits), and where kTakesNodes is set, takeNodes(parent, bits, log2 of their size).
template <int Level = kTreeLevels - 1, class Taker>
WARP_STEP void walkShell(const WeighedView& points, const ShellTask& task, Taker& taker, Index parent = 0) {
    constexpr int kShift = 5 * (Level + 1);
    static_assert(kLanes == 1 << 5);
    const TreeView& tree = points.tree;
    ShellChildren children;
    if (Level <= tree.shape.top) {
        children.test(task.shell, loadBoxes(tree, tree.shape.firstSlot[Level] + parent * kLanes),
                      lanesBefore(((points.count - 1) >> kShift) + 1, parent), tree.aspect);
    }
    if constexpr (Level == 1) {
        children.met &= bitsOf(((laneNumbers() + parent * kLanes) & (task.shares - 1)) == task.share);
    }
    if constexpr (Taker::kTakesNodes) {
        if (Level <= 1 || task.share == 0) taker.takeNodes(parent, children.met & children.within, kShift);
        children.met &= ~children.within;
    }
    for (u32 left = children.met; left != 0; left &= left - 1) {
        const Index child = parent * kLanes + lowestBit(left);
        if constexpr (Level == 0) {
            const Lanes<u32> bits =
                reinterpret<u32>(distancesSquared(loadLeaf(tree.points, child), task.shell.centre, tree.aspect));
            const Mask inside = bits - task.shell.begin < task.shell.end - task.shell.begin;
            taker.takePoints(child, bitsOf(lanesBefore(points.count, child) & inside));
        } else {
            walkShell<Level - 1>(points, task, taker, child);
        }
    }
}

struct ShellAdder {
    static constexpr bool kTakesNodes = true;
    const WeighedView& points;
    ShellSums sums;

    /// A run of siblings is a range of the points, so it costs two looks at the running sums.
    WARP_INLINE void takeNodes(Index parent, u32 bits, int shift) {
        const auto pointAt = [&](u32 child) WARP_LAMBDA {
            const u64 point = (u64{parent} * kLanes + child) << shift;
            return point < points.count ? point : points.count;
        };
        while (bits != 0) {
            const u32 carried = bits + (bits & (0 - bits));
            const u64 first = pointAt(lowestBit(bits));
            const u64 end = pointAt(carried != 0 ? lowestBit(carried) : kLanes);
            bits &= carried;
            sums.count += end - first;
            if (points.coarse == nullptr) continue;
            sums.coarse += points.coarse[end] - points.coarse[first];
            sums.fine += points.fine[end] - points.fine[first];
        }
    }

    WARP_INLINE void takePoints(Index leaf, u32 bits) {
        if (points.coarse != nullptr) return takeNodes(leaf, bits, 0);
        sums.count += countBits(bits);
    }
};

struct SumShells {
    WeighedView points;
    const ShellTask* tasks;
    ShellSums* sums;

    WARP_INLINE void operator()(Index item) const {
        const ShellTask task = tasks[item];
        ShellAdder adder{points, {}};
        walkShell(points, task, adder);
        if (adder.sums.count == 0) return;
        onOneLane([&]() WARP_LAMBDA {
            ShellSums& total = sums[task.query];
            fetchAdd(&total.count, adder.sums.count);
            if (points.coarse == nullptr) return 0U;
            fetchAdd(&total.coarse, adder.sums.coarse);
            fetchAdd(&total.fine, adder.sums.fine);
            return 0U;
        });
    }
};

struct ShellLister {
    static constexpr bool kTakesNodes = false;
    const WeighedView& points;
    const ShellTask& task;
    Index* cursor;
    u64* keys;
    double* masses;
    Index* places;

    WARP_INLINE void takePoints(Index leaf, u32 bits) const {
        if (bits == 0) return;
        const Index first = onOneLane([&]() WARP_LAMBDA { return fetchAdd(cursor, Index(countBits(bits))); });
        forEachLane(lanesOf(bits), [&](int bit) WARP_LAMBDA {
            const Index place = first + countBits(bits & ((1U << bit) - 1));
            const Index i = leaf * kLanes + bit;
            keys[place] = u64{task.set} << 32 |
                          bitCast<u32>(distanceSquared(task.shell.centre, points.tree.points[i], points.tree.aspect));
            if (places != nullptr) places[place] = i;
            if (masses == nullptr) return;
            // The two words are the leading bits of a double, so their sum is not rounded.
            masses[place] = static_cast<double>(points.coarse[i + 1] - points.coarse[i]) * 0x1p-32 +
                            static_cast<double>(points.fine[i + 1] - points.fine[i]) * 0x1p-64;
        });
    }
};

struct ListShells {
    WeighedView points;
    const ShellTask* tasks;
    Index* cursors;
    u64* keys;
    double* masses;
    Index* places;

    WARP_INLINE void operator()(Index item) const {
        const ShellTask task = tasks[item];
        ShellLister lister{points, task, cursors + task.query, keys, masses, places};
        walkShell(points, task, lister);
    }
};

void addUpShells(const WeighedTree& points, const Buffer<ShellTask>& tasks, const Buffer<ShellSums>& sums) {
    forEachWarp(tasks.size(), SumShells{viewOf(points), tasks.data(), sums.data()});
}

void writeShells(const WeighedTree& points, const Buffer<ShellTask>& tasks, const ShellList& list) {
    forEachWarp(tasks.size(), ListShells{viewOf(points), tasks.data(), list.cursors.data(), list.keys.data(),
                                         list.masses.data(), list.places.data()});
}

WARP_END

#if WARP_ONCE
namespace isohalo::BACKEND {

WARP_EXPORT(addUpShells);
WARP_EXPORT(writeShells);

namespace {

/// What each point of a type adds to running sums, or 1 where those are absent; 0 for the others, and for one more.
Buffer<u64> termsOfType(const Buffer<u64>& sums, const Buffer<u8>& types, int wanted) {
    return tabulate<u64>(types.size() + 1,
                         [sum = sums.data(), type = types.data(), count = types.count(), wanted] DEVICE(Index i) {
                             if (i == count || field::Type::weighedAs(type[i]) != wanted) return u64{0};
                             return sum != nullptr ? sum[i + 1] - sum[i] : u64{1};
                         });
}

}  // namespace

void appendShares(HostVector<ShellTask>& tasks, ShellTask whole, u64 work) {
    constexpr u64 kPointsPerShare = kOnGpu ? 512 : 4096, kMostShares = 1024;
    whole.shares = static_cast<Index>(std::bit_floor(std::clamp<u64>(work / kPointsPerShare, 1, kMostShares)));
    for (whole.share = 0; whole.share < whole.shares; ++whole.share) tasks.push_back(whole);
}

WeighedTree onlyOfType(const WeighedTree& points, const Buffer<u8>& types, int type) {
    const auto sumsOf = [&](const Buffer<u64>& all) {
        Buffer<u64> sums = termsOfType(all, types, type);
        exclusiveScan(sums);
        return sums;
    };
    const Buffer<u64> coarse = sumsOf(points.coarse);
    return {points.tree, points.count, coarse, points.fine.empty() ? coarse : sumsOf(points.fine)};
}

void sumShells(const WeighedTree& points, const Buffer<ShellTask>& tasks, const Buffer<ShellSums>& sums) {
    if (points.count > 0) WARP_DISPATCH(addUpShells)(points, tasks, sums);
}

void listShells(const WeighedTree& points, const Buffer<ShellTask>& tasks, const ShellList& list) {
    if (points.count > 0) WARP_DISPATCH(writeShells)(points, tasks, list);
}

}  // namespace isohalo::BACKEND
#endif
