#include "isoden/halo_tree.hpp"

#include <utility>

namespace isohalo {

HaloTree treeOf(Mergers mergers, std::span<const Saddle> saddles) {
    const Index count = mergers.nodeCount;
    HaloTree tree{HostVector<Index>(count), HostVector<DensityKey>(count), HostVector<Index>(count),
                  HostVector<Index>(count), HostVector<Index>(count),      std::move(mergers.nodeOfPeak)};
    forEachOnHost(mergers.endings.size(), [&](Index i) {
        const Ending& halo = mergers.endings[i];
        const Index node = halo.node();
        if (!halo.isGenuine() || halo.next == node) return;
        tree.parent[node] = halo.next;
        tree.join[node] = halo.saddle == kNone ? DensityKey{-1, {}, 0} : saddles[halo.saddle].key;
        tree.peak[node] = halo.peak;
        tree.firstBelow[node] = halo.start;
        tree.origin[node] = halo.origin;
    });
    return tree;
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
