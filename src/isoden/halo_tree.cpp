#include "isoden/halo_tree.hpp"

#include <exception>

#include <utility>

namespace isohalo {
namespace {

HaloTree roomForTree(Index nodes, std::size_t peaks) {
    return {HostVector<Index>(nodes), HostVector<DensityKey>(nodes), HostVector<Index>(nodes),
            HostVector<Index>(nodes), HostVector<Index>(nodes),      HostVector<Index>(peaks)};
}

void addTree(HaloTree& tree, const Mergers& mergers, const Saddle* saddles, Index firstPeak, Index firstNode) {
    const auto moved = [firstNode](Index node) { return node == kNone ? kNone : firstNode + node; };
    forEachOnHost(mergers.endings.size(), [&](Index i) {
        const Ending& halo = mergers.endings[i];
        if (!halo.isGenuine() || halo.next == halo.node()) return;
        const Index node = moved(halo.node());
        tree.parent[node] = moved(halo.next);
        tree.join[node] = halo.saddle == kNone ? DensityKey{-1, {}, 0} : saddles[halo.saddle].key;
        tree.peak[node] = firstPeak + halo.peak;
        tree.firstBelow[node] = moved(halo.start);
        tree.origin[node] = 2 * firstPeak + halo.origin;
    });
    std::ranges::transform(mergers.nodeOfPeak, tree.nodeOfPeak.data() + firstPeak, moved);
}

}  // namespace

HaloTree treeOf(const Mergers& mergers, std::span<const Saddle> saddles) {
    HaloTree tree = roomForTree(mergers.nodeCount, mergers.nodeOfPeak.size());
    addTree(tree, mergers, saddles.data(), 0, 0);
    return tree;
}

Forest growForest(const GroupPeaks& groups, const NoiseRule& rule) {
    std::vector<Mergers> mergers(groups.firstPeak.size() - 1);
    const PeaksView all = viewOf(groups.peaks);
    std::exception_ptr failure;  // none may leave a thread
#pragma omp parallel for schedule(dynamic, 16)
    for (std::size_t g = 0; g < mergers.size(); ++g) {
        const Index first = groups.firstPeak[g], peaks = groups.firstPeak[g + 1] - first;
        try {
            mergers[g] = mergePeaks(
                {all.key.subspan(first, peaks), all.lowest.subspan(first, peaks)},
                {groups.saddles.data() + groups.firstSaddle[g], groups.saddles.data() + groups.firstSaddle[g + 1]},
                {rule.contrast, rule.passes.subspan(rule.passes.empty() ? 0 : 2 * std::size_t{first})});
        } catch (...) {
#pragma omp critical
            failure = std::current_exception();
        }
    }
    if (failure) std::rethrow_exception(failure);

    std::vector<Index> firstNode{0};
    for (const Mergers& own : mergers) firstNode.push_back(firstNode.back() + own.nodeCount);
    Forest forest{roomForTree(firstNode.back(), all.key.size()), firstNode};
    forEachOnHost(mergers.size(), [&](Index g) {
        addTree(forest, mergers[g], groups.saddles.data() + groups.firstSaddle[g], groups.firstPeak[g], firstNode[g]);
    });
    return forest;
}

HostVector<u64> totalsOf(const HaloTree& tree, HostVector<u64> own) {
    for (Index node = 0; node < tree.size(); ++node) {
        if (tree.parent[node] != kNone) own[tree.parent[node]] += own[node];
    }
    return own;
}

HostVector<Index> branchEnds(const HaloTree& tree, std::span<const u64> totalLength) {
    HostVector<Index> heir = tree.lastChildren();
    for (Index node = 0; node < tree.size(); ++node) {
        if (tree.parent[node] == kNone) continue;
        Index& best = heir[tree.parent[node]];
        const bool wins = totalLength[node] + u64{tree.peak[node] < tree.peak[best]} > totalLength[best];
        best = choose(wins, node, best);
    }
    HostVector<Index> end(tree.size());
    for (Index node = tree.size(); node-- > 0;) {
        const Index parent = tree.parent[node];
        end[node] = parent != kNone ? choose(heir[parent] == node, end[parent], node) : node;
    }
    return end;
}

HostVector<NodeRecord> recordsOf(const HaloTree& tree, std::span<const DensityKey> peaks, std::span<const u64> length,
                                 std::span<const u64> totalLength, const Grid& grid, double densityUnit) {
    return tabulateOnHost<NodeRecord>(tree.size(), [&](Index node) {
        const DensityKey& peak = peaks[tree.peak[node]];
        return NodeRecord{
            tree.parent[node] == kNone ? -1 : i64{tree.parent[node]},
            -1,
            tree.isLeaf(node),
            peak.id,
            {grid.position(0, peak.point.x), grid.position(1, peak.point.y), grid.position(2, peak.point.z)},
            peak.density * densityUnit,
            std::max(tree.join[node].density, 0.0F) * densityUnit,
            static_cast<i64>(length[node]),
            static_cast<i64>(totalLength[node])};
    });
}

}  // namespace isohalo
