#include "isoden/slopes.hpp"

#define WARP_SOURCE "isoden/slopes.cpp"
#include "warp/program.hpp"
// Builds on the above.
#include "octree/walk.hpp"

WARP_BEGIN

struct DensityFieldView {
    TreeView tree;
    Index owned;
    const float* radii;
    const Index* rank;
    const Index* leastRank;

    DensityFieldView(const DensityField& field, const Buffer<Index>& leastRanks)
        : tree(field.tree.view()),
          owned(field.radii.count()),
          radii(field.radii.data()),
          rank(field.rank.data()),
          leastRank(leastRanks.data()) {}

    [[nodiscard]] WARP_INLINE Lanes<u32> ranksOf(Index leaf) const { return load(rank + std::size_t{leaf} * kLanes); }
    [[nodiscard]] WARP_INLINE Balls ballsOf(Index leaf) const {
        return {loadLeaf(tree.points, leaf), load(radii + std::size_t{leaf} * kLanes), tree.aspect};
    }
};

/// Seeks a denser neighbour. A lane is done at its first leaf with a denser neighbour. For most that is their own.
struct DenserSearch : Visitor {
    const DensityFieldView& field;
    Index home;
    bool densest;
    Lanes<u32> own, first;
    Lanes<u32> best;  ///< counted from `first`, so that the ranks of earlier groups wrap round to beyond the lane's own

    [[nodiscard]] WARP_INLINE Mask opens(Node node, const Mask& near) const { return butLeaf(home, node, near); }
    [[nodiscard]] WARP_INLINE Mask wants(Node node, const Lanes<float>& gaps) const {
        const Mask hopeful = (gaps <= balls.radiusSquared) & (best + first > field.leastRank[node.slot]);
        return densest ? hopeful : hopeful & (best + first == own);
    }

    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const Candidates others(field.tree, leaf, balls, interested);
        const Lanes<u32> ranks = field.ranksOf(leaf);
        const Lanes<float> radiusSquared = balls.radiusSquared;
        const Lanes<u32> origin = first;
        Lanes<u32> found = best;
        others.measure(others.near & (ranks < greatestOfLanes(select(interested, own, 0))), balls.centre, ranks,
                       [&](const Lanes<float>& distance, u32 rank) WARP_LAMBDA {
                           found = select(distance <= radiusSquared, least(found, Lanes<u32>(rank) - origin), found);
                       });
        best = found;
    }
};

struct FindDenser {
    DensityFieldView field;
    const Index* firstRank;
    bool densest;
    Index* denser;

    WARP_INLINE void operator()(Index leaf) const {
        const Mask active = lanesBefore(field.owned, leaf);
        const Lanes<u32> own = field.ranksOf(leaf);
        const Lanes<u32> first = firstRank != nullptr ? load(firstRank + std::size_t{leaf} * kLanes) : Lanes<u32>(0U);
        DenserSearch search{{field.ballsOf(leaf)}, field, leaf, densest, own, first, own - first};
        search.visit(leaf, active);
        const Mask unsettled = densest ? active : active & (search.best + first == own);
        if (any(unsettled)) walk(field.tree, search, unsettled);
        store(denser + std::size_t{leaf} * kLanes, search.best + first, active);
    }
};

Buffer<Index> findDenser(const DensityField& field, bool densest) {
    const Buffer<Index> leastRanks = leastByNode(field.tree, field.rank);
    Buffer<Index> denser(field.radii.size());
    forEachWarp(leavesFor(denser.count()),
                FindDenser{{field, leastRanks}, field.firstRank.data(), densest, denser.data()});
    return denser;
}

/// The lowest rank of each pair of labels: a hash table, with all bits set where empty.
/// A key is written once, and a rank only falls.
struct PairTable {
    u64* pairs;
    Index* ranks;
    Index size;
    u32* overflow;

    DEVICE void operator()(Index a, Index b, Index rank) const {
        constexpr u64 kEmpty = ~u64{0};
        const u64 pair = a < b ? u64{a} << 32 | b : u64{b} << 32 | a;
        auto place = static_cast<Index>((pair * 0x9e3779b97f4a7c15ULL >> 32) * size >> 32);
        for (int probe = 0; probe < 128; ++probe, place = place + 1 < size ? place + 1 : 0) {
            u64 held = atomicLoad(pairs + place);
            if (held == kEmpty) held = compareAndSwap(pairs + place, kEmpty, pair);
            if (held != kEmpty && held != pair) continue;
            if (rank < atomicLoad(ranks + place)) fetchMin(ranks + place, rank);
            return;
        }
        atomicStore(overflow, 1U);
    }
};

struct OverlapSearch : Visitor {
    const DensityFieldView& field;
    const Index* labels;
    const Index* commonLabel;
    Errands<const PairTable&> table;
    Lanes<u32> rank, label;
    Lanes<u32> met;  ///< the label that each lane reported last

    [[nodiscard]] WARP_INLINE Mask wants(Node node, const Lanes<float>& gaps) const {
        return (gaps <= balls.radiusSquared) & (rank > field.leastRank[node.slot]) & (label != commonLabel[node.slot]);
    }

    /// Takes the leaf's points label by label, so that a lane needs one flag and no list.
    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const Candidates others(field.tree, leaf, balls, interested);
        const Lanes<u32> theirRank = field.ranksOf(leaf);
        const Lanes<u32> theirLabel = load(labels + std::size_t{leaf} * kLanes);
        const Lanes<float> radiusSquared = balls.radiusSquared;
        for (u32 left = bitsOf(others.near); left != 0;) {
            const Index other = lane(theirLabel, lowestBit(left));
            const Mask same = others.near & (theirLabel == other);
            left &= ~bitsOf(same);
            const Mask asking = interested & (label != other) & (met != other);
            if (!any(asking)) continue;
            Lanes<u32> densest = rank;
            others.measure(same & (theirRank < greatestOfLanes(select(asking, rank, 0))), balls.centre, theirRank,
                           [&](const Lanes<float>& distance, u32 theirs) WARP_LAMBDA {
                               densest = select(distance <= radiusSquared, least(densest, theirs), densest);
                           });
            report(asking & (densest != rank), other);
        }
    }

    WARP_INLINE void report(const Mask& linked, Index other) {
        met = select(linked, Lanes<u32>(other), met);
        for (u32 left = bitsOf(linked); left != 0;) {
            const Index own = lane(label, lowestBit(left));
            const Mask same = linked & (label == own);
            left &= ~bitsOf(same);
            table.add(own, other, leastOfLanes(select(same, rank, kNone)));
        }
    }
};

struct FindOverlaps {
    DensityFieldView field;
    const Index* labels;
    const Index* commonLabel;
    PairTable table;

    WARP_INLINE void operator()(Index leaf) const {
        OverlapSearch search{{field.ballsOf(leaf)},
                             field,
                             labels,
                             commonLabel,
                             table,
                             field.ranksOf(leaf),
                             load(labels + std::size_t{leaf} * kLanes),
                             kNone};
        walk(field.tree, search, lanesBefore(field.owned, leaf));
        search.table.finish();
    }
};

/// Fills the table, and returns false where it was too small.
bool findOverlaps(const DensityField& field, const Buffer<Index>& labels, const Overlaps& table) {
    const Buffer<Index> leastRanks = leastByNode(field.tree, field.rank);
    const Buffer<Index> common = commonByNode(field.tree, labels);
    const Buffer<u32> overflow = filled<u32>(1, 0);
    const PairTable view{table.pairs.data(), table.ranks.data(), table.pairs.count(), overflow.data()};
    forEachWarp(leavesFor(field.radii.count()), FindOverlaps{{field, leastRanks}, labels.data(), common.data(), view});
    return downloadOne(overflow) == 0;
}

WARP_END

#if WARP_ONCE
namespace isohalo::BACKEND {

WARP_EXPORT(findDenser);
WARP_EXPORT(findOverlaps);

Buffer<Index> denserNeighbours(const DensityField& field, bool densest) {
    return WARP_DISPATCH(findDenser)(field, densest);
}

Overlaps densestOverlaps(const DensityField& field, const Buffer<Index>& labels, Index labelCount) {
    // A slope borders on about 12 others, which makes 6 pairs to a label.
    for (std::size_t size = 12 * std::size_t{labelCount} + 64;; size *= 2) {
        const Overlaps table{filled<u64>(size, 0xff), filled<Index>(size, 0xff)};
        if (!WARP_DISPATCH(findOverlaps)(field, labels, table)) continue;
        const Buffer<Index> used =
            selectWhere(size, [rank = table.ranks.data()] DEVICE(Index i) { return rank[i] != kNone; });
        return {gather(table.pairs, used), gather(table.ranks, used)};
    }
}

}  // namespace isohalo::BACKEND
#endif
