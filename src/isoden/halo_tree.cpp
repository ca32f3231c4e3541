#include "isoden/halo_tree.hpp"

#include <algorithm>
#include <utility>

#include "backend/union_find.hpp"
#include "core/sorted_runs.hpp"

namespace isohalo {
namespace {

/// Numbers the nodes so that each subtree is a range. Returns the new numbers.
std::vector<Index> putInPostorder(const Forest& forest, HaloTree& tree) {
    const std::vector<u64> size = totalsOf(forest, std::vector<u64>(forest.size(), 1));
    std::vector<Index> number(forest.size());
    std::vector<Index> freeBelow(forest.size());  // the end of what a node's children have not yet taken
    Index freeForRoots = forest.size();
    static_cast<Forest&>(tree) = forest;
    tree.firstBelow.resize(forest.size());
    for (Index old = forest.size(); old-- > 0;) {
        const Index parent = forest.parent[old];
        Index& end = parent == kNone ? freeForRoots : freeBelow[parent];
        const Index node = number[old] = freeBelow[old] = end - 1;
        end -= static_cast<Index>(size[old]);
        tree.firstBelow[node] = end;
        tree.parent[node] = parent == kNone ? kNone : number[parent];
        tree.join[node] = forest.join[old];
        tree.peak[node] = forest.peak[old];
    }
    return number;
}

}  // namespace

Index Forest::add(Index highestPeak) {
    parent.push_back(kNone);
    join.push_back({-1, {}, 0});
    peak.push_back(highestPeak);
    return size() - 1;
}

Forest mergeHalos(Index peakCount, std::vector<Saddle> saddles) {
    mergeRuns(saddles, [](const Saddle& a, const Saddle& b) { return isDenser(a.height, b.height); });
    Forest halos;
    halos.parent.reserve(2 * std::size_t{peakCount});
    halos.join.reserve(2 * std::size_t{peakCount});
    halos.peak.reserve(2 * std::size_t{peakCount});
    for (Index peak = 0; peak < peakCount; ++peak) halos.add(peak);
    std::vector<Index> sets = halos.peak;     // a set's root is its lowest number, and so its highest peak
    std::vector<Index> current = halos.peak;  // the halo of each root
    // The saddles of one particle all touch its own set, so together they make one halo.
    for (std::size_t next = 0; next < saddles.size();) {
        const Height height = saddles[next].height;
        Index merged = kNone;
        for (; next < saddles.size() && !isDenser(height, saddles[next].height); ++next) {
            const Index a = cpu::findRoot(sets.data(), saddles[next].a);
            const Index b = cpu::findRoot(sets.data(), saddles[next].b);
            if (a == b) continue;
            if (merged == kNone) merged = halos.add(a);
            for (const Index root : {a, b}) {
                const Index child = std::exchange(current[root], merged);
                if (child == merged) continue;
                halos.parent[child] = merged;
                halos.join[child] = height;
            }
            sets[std::max(a, b)] = std::min(a, b);
            halos.peak[merged] = std::min({halos.peak[merged], a, b});
        }
    }
    return halos;
}

std::vector<u8> testContrast(const Forest& halos, const Peaks& peaks, double contrast) {
    std::vector<float> least = peaks.lowest;
    least.resize(halos.size(), INFINITY);
    std::vector<u8> passes(halos.size());
    for (Index halo = 0; halo < halos.size(); ++halo) {
        const Index parent = halos.parent[halo];
        if (parent != kNone) least[parent] = std::min(least[parent], least[halo]);
        const double floor = parent != kNone ? halos.join[halo].density : least[halo];
        passes[halo] = peaks.height[halos.peak[halo]].density > floor * contrast ? 1 : 0;
    }
    return passes;
}

HaloTree keepGenuine(const Forest& halos, Index peakCount, std::span<const u8> passes) {
    Forest genuine;
    std::vector<Index> node(halos.size(), kNone);
    std::vector<u8> genuineChildren(halos.size());  // counted up to 2
    for (Index halo = 0; halo < halos.size(); ++halo) {
        const int children = genuineChildren[halo];
        if (children == 2 || (children == 0 && passes[halo] != 0)) node[halo] = genuine.add(halos.peak[halo]);
        if (node[halo] == kNone) continue;
        genuine.peak[node[halo]] = halos.peak[halo];  // a halo that failed the binding test may bring a higher one
        const Index parent = halos.parent[halo];
        if (parent == kNone) continue;
        node[parent] = node[halo];
        genuineChildren[parent] = genuineChildren[parent] == 0 ? 1 : 2;
    }
    for (Index halo = halos.size(); halo-- > 0;) {
        const Index parent = halos.parent[halo];
        if (parent == kNone) continue;
        if (node[halo] == kNone) node[halo] = node[parent];
        if (node[halo] == node[parent]) continue;
        genuine.parent[node[halo]] = node[parent];
        genuine.join[node[halo]] = halos.join[halo];
    }
    HaloTree tree;
    const std::vector<Index> number = putInPostorder(genuine, tree);
    for (Index peak = 0; peak < peakCount; ++peak)
        tree.nodeOfPeak.push_back(node[peak] == kNone ? kNone : number[node[peak]]);
    return tree;
}

std::vector<u64> totalsOf(const Forest& forest, std::vector<u64> own) {
    for (Index node = 0; node < forest.size(); ++node) {
        if (forest.parent[node] != kNone) own[forest.parent[node]] += own[node];
    }
    return own;
}

std::vector<Index> branchEnds(const HaloTree& tree, std::span<const u64> totalLength) {
    std::vector<Index> heir(tree.size(), kNone);
    for (Index node = 0; node < tree.size(); ++node) {
        if (tree.parent[node] == kNone) continue;
        Index& best = heir[tree.parent[node]];
        if (best == kNone ||
            std::pair(totalLength[node], tree.peak[best]) > std::pair(totalLength[best], tree.peak[node]))
            best = node;
    }
    std::vector<Index> end(tree.size());
    for (Index node = tree.size(); node-- > 0;) {
        const Index parent = tree.parent[node];
        end[node] = parent != kNone && heir[parent] == node ? end[parent] : node;
    }
    return end;
}

}  // namespace isohalo
