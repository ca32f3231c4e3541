#include "isoden/halo_tree.hpp"

#include <algorithm>
#include <utility>

namespace isohalo {
namespace {

/// Takes the overlaps from the densest down, and joins sets of peaks. A set's root is its highest peak.
/// This is the job's longest serial step, and most of its choices are coin tosses, so few of them are branches.
class TreeGrower {
public:
    TreeGrower(const Peaks& peaks, std::span<const Saddle> saddles, const NoiseRule& rule)
        : saddles_(saddles), rule_(rule), sets_(peaks.height.size()), nextHalo_(static_cast<Index>(sets_.size())) {
        nodes_.reserve(sets_.size());
        for (Index peak = 0; peak < sets_.size(); ++peak)
            sets_[peak] = {peak, peak, kNone, kNone, peaks.height[peak].density, peaks.lowest[peak]};
    }

    HaloTree grow() {
        // The saddles of one particle all touch its own set, so together they make one halo.
        for (Index next = 0; next < saddles_.size();) {
            const Index first = next;
            do {
                if (next + kLookAhead < saddles_.size()) expect(saddles_[next + kLookAhead]);
                join(saddles_[next++]);
            } while (next < saddles_.size() && !isDenser(saddles_[first].height, saddles_[next].height));
            if (!met_.empty()) closeOverlap(first);
        }
        for (Index peak = 0; peak < sets_.size(); ++peak) {
            if (sets_[peak].above == peak) test(peak, sets_[peak].lowest);
        }
        return inPostorder();
    }

private:
    static constexpr std::size_t kLookAhead = 8;

    struct Set {
        Index above;
        Index halo;       ///< once the set has joined another: the root that it joined
        Index node;       ///< kNone while it is tentative
        Index firstNode;  ///< of its peak
        float highest, lowest;
    };
    struct Node {
        Index origin, peak;
        Index parent = kNone;
        Index saddle = kNone;  ///< at which it joins its parent
    };

    /// Forced inline, since GCC drops a call that only prefetches.
    [[gnu::always_inline]] void expect(const Saddle& saddle) const {
        __builtin_prefetch(&sets_[saddle.a]);
        __builtin_prefetch(&sets_[saddle.b]);
    }

    /// Nearly all roots are within two steps, and a step from a root stays there.
    Index rootOf(Index peak) {
        Index root = sets_[sets_[peak].above].above;
        while (sets_[root].above != root) root = sets_[root].above = sets_[sets_[root].above].above;
        return sets_[peak].above = root;
    }

    Index addNode(Index origin, Index peak) {
        nodes_.push_back({origin, peak});
        return static_cast<Index>(nodes_.size() - 1);
    }

    void test(Index root, double floor) {
        Set& set = sets_[root];
        const bool passes = !rule_.passes.empty() ? rule_.passes[set.halo] != 0
                                                  : rule_.contrast == 0 || set.highest > floor * rule_.contrast;
        if (int{passes} > int{set.node != kNone}) set.firstNode = set.node = addNode(set.halo, root);
    }

    void join(const Saddle& saddle) {
        const Index a = rootOf(saddle.a);
        const Index b = rootOf(saddle.b);
        if (a == b) return;
        for (const Index root : {a, b}) {
            if (sets_[root].halo == nextHalo_) continue;
            test(root, saddle.height.density);
            sets_[root].halo = nextHalo_;
            met_.push_back(root);
        }
        const Index top = std::min(a, b);
        sets_[a].above = sets_[b].above = top;
    }

    void closeOverlap(Index saddle) {
        Index top = kNone;
        Index node = kNone;
        int genuine = 0;
        float lowest = INFINITY;
        for (const Index root : met_) {
            top = std::min(top, root);
            node = std::min(node, sets_[root].node);
            genuine += sets_[root].node != kNone ? 1 : 0;
            lowest = std::min(lowest, sets_[root].lowest);
        }
        if (genuine > 1) {
            node = addNode(nextHalo_, top);
            for (const Index root : met_) {
                if (sets_[root].node == kNone) continue;
                nodes_[sets_[root].node].parent = node;
                nodes_[sets_[root].node].saddle = saddle;
            }
        }
        if (sets_[top].node != node) nodes_[node].peak = top;  // a halo that failed the binding test may be higher
        for (const Index root : met_) {
            sets_[root].halo = top;
            sets_[root].firstNode = std::min(sets_[root].firstNode, node);
        }
        sets_[top].halo = nextHalo_++;
        sets_[top].node = node;
        sets_[top].lowest = lowest;
        met_.clear();
    }

    /// Numbers the nodes so that each subtree is a range, and siblings follow their origins.
    HaloTree inPostorder() {
        const auto count = static_cast<Index>(nodes_.size());
        HostVector<Index> size(count, 1);
        HostVector<Index> roots;
        HostVector<Index> firstChild(count, kNone);
        HostVector<Index> sibling(count, kNone);
        for (Index node = 0; node < count; ++node) {
            const Index parent = nodes_[node].parent;
            if (parent == kNone) {
                roots.push_back(node);
                continue;
            }
            size[parent] += size[node];
            Index* link = &firstChild[parent];
            while (*link != kNone && nodes_[*link].origin < nodes_[node].origin) link = &sibling[*link];
            sibling[node] = std::exchange(*link, node);
        }
        std::sort(roots.begin(), roots.end(), [&](Index a, Index b) { return nodes_[a].origin < nodes_[b].origin; });

        HostVector<Index> number(count);
        Index used = 0;
        for (const Index root : roots) number[root] = (used += size[root]) - 1;
        HaloTree tree{HostVector<Index>(count), HostVector<Height>(count), HostVector<Index>(count),
                      HostVector<Index>(count), HostVector<Index>(count),  HostVector<Index>(sets_.size())};
        for (Index node = count; node-- > 0;) {
            const Node& own = nodes_[node];
            const Index place = number[node];
            used = tree.firstBelow[place] = place + 1 - size[node];
            for (Index child = firstChild[node]; child != kNone; child = sibling[child])
                number[child] = (used += size[child]) - 1;
            tree.parent[place] = own.parent == kNone ? kNone : number[own.parent];
            tree.join[place] = own.parent == kNone ? Height{-1, {}, 0} : saddles_[own.saddle].height;
            tree.peak[place] = own.peak;
            tree.origin[place] = own.origin;
        }
        // A peak that has no node of its own shares that of the tentative set that it joined, whose root is higher.
        for (Index peak = 0; peak < sets_.size(); ++peak) {
            const Set& set = sets_[peak];
            const Index* joined = set.above != peak ? &tree.nodeOfPeak[set.halo] : &set.firstNode;
            tree.nodeOfPeak[peak] = *(set.firstNode != kNone ? number.data() + set.firstNode : joined);
        }
        return tree;
    }

    std::span<const Saddle> saddles_;
    NoiseRule rule_;
    HostVector<Set> sets_;
    Index nextHalo_;
    HostVector<Node> nodes_;  ///< children before parents
    std::vector<Index> met_;  ///< the roots of the sets that overlap at the current particle
};

}  // namespace

HaloTree growTree(const Peaks& peaks, std::span<const Saddle> saddles, const NoiseRule& rule) {
    return TreeGrower(peaks, saddles, rule).grow();
}

std::vector<u64> totalsOf(const HaloTree& tree, std::vector<u64> own) {
    for (Index node = 0; node < tree.size(); ++node) {
        if (tree.parent[node] != kNone) own[tree.parent[node]] += own[node];
    }
    return own;
}

std::vector<Index> branchEnds(const HaloTree& tree, std::span<const u64> totalLength) {
    HostVector<Index> heir(tree.size(), kNone);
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
