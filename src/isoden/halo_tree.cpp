#include "isoden/halo_tree.hpp"

#include <algorithm>
#include <array>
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
        // The saddles of one particle all touch its own set, so together they make one halo. Most have just one.
        for (Index first = 0, end = 0; first < saddles_.size(); first = end) {
            do {
                if (end + kLookAhead < saddles_.size()) expect(saddles_[end + kLookAhead]);
            } while (++end < saddles_.size() && !isDenser(saddles_[first].height, saddles_[end].height));
            end - first == 1 ? joinPair(first) : joinMany(first, end);
        }
        HostVector<Index> tops;
        for (Index peak = 0; peak < sets_.size(); ++peak) {
            if (sets_[peak].above != peak) continue;
            test(peak, sets_[peak].lowest);
            if (sets_[peak].node != kNone) tops.push_back(sets_[peak].node);
        }
        return inPostorder(std::move(tops));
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
        Index size = 1;        ///< of its subtree
        Index start = 0;       ///< of that within its parent's; in the end, within the whole tree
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

    [[gnu::always_inline]] void test(Index root, double floor) {
        Set& set = sets_[root];
        const bool passes = !rule_.passes.empty() ? rule_.passes[set.halo] != 0
                                                  : rule_.contrast == 0 || set.highest > floor * rule_.contrast;
        if (int{passes} > int{set.node != kNone}) set.firstNode = set.node = addNode(set.halo, root);
    }

    void joinPair(Index saddle) {
        const std::array roots{rootOf(saddles_[saddle].a), rootOf(saddles_[saddle].b)};
        if (roots[0] != roots[1]) join(roots, saddle);
    }

    void joinMany(Index first, Index end) {
        met_.clear();
        for (const Saddle& saddle : saddles_.subspan(first, end - first)) {
            const Index a = rootOf(saddle.a);
            const Index b = rootOf(saddle.b);
            if (a != b) met_.insert(met_.end(), {a, b});
        }
        std::sort(met_.begin(), met_.end());
        met_.erase(std::unique(met_.begin(), met_.end()), met_.end());
        if (!met_.empty()) join(met_, first);
    }

    /// Siblings follow their origins.
    template <class Roots>
    Index addParent(const Roots& roots, Index peak, Index saddle) {
        const Index parent = addNode(nextHalo_, peak);
#pragma GCC unroll 2
        for (const Index root : roots) {
            if (sets_[root].node == kNone) continue;
            Node& child = nodes_[sets_[root].node];
            child.parent = parent;
            child.saddle = saddle;
            nodes_[parent].size += child.size;
#pragma GCC unroll 2
            for (const Index other : roots) {
                if (sets_[other].node == kNone) continue;
                const Node& sibling = nodes_[sets_[other].node];
                child.start += sibling.size * Index{sibling.origin < child.origin};
            }
        }
        return parent;
    }

    template <class Roots>
    void join(const Roots& roots, Index saddle) {
        Index top = kNone;
        Index node = kNone;
        int genuine = 0;
        float lowest = INFINITY;
#pragma GCC unroll 2
        for (const Index root : roots) {
            test(root, saddles_[saddle].height.density);
            top = std::min(top, root);
            node = std::min(node, sets_[root].node);
            genuine += sets_[root].node != kNone ? 1 : 0;
            lowest = std::min(lowest, sets_[root].lowest);
        }
        if (genuine > 1) node = addParent(roots, top, saddle);
        if (sets_[top].node != node) nodes_[node].peak = top;  // a halo that failed the binding test may be higher
#pragma GCC unroll 2
        for (const Index root : roots) {
            sets_[root].above = sets_[root].halo = top;
            sets_[root].firstNode = std::min(sets_[root].firstNode, node);
        }
        sets_[top].halo = nextHalo_++;
        sets_[top].node = node;
        sets_[top].lowest = lowest;
    }

    /// Numbers the nodes so that each subtree is a range. `tops` are those without a parent.
    HaloTree inPostorder(HostVector<Index> tops) {
        std::sort(tops.begin(), tops.end(), [&](Index a, Index b) { return nodes_[a].origin < nodes_[b].origin; });
        Index count = 0;
        for (const Index top : tops) nodes_[top].start = std::exchange(count, count + nodes_[top].size);

        HostVector<Index> number(count);
        HaloTree tree{HostVector<Index>(count), HostVector<Height>(count), HostVector<Index>(count),
                      HostVector<Index>(count), HostVector<Index>(count),  HostVector<Index>(sets_.size())};
        for (Index node = count; node-- > 0;) {
            Node& own = nodes_[node];
            if (own.parent != kNone) own.start += nodes_[own.parent].start;
            const Index place = number[node] = own.start + own.size - 1;
            tree.firstBelow[place] = own.start;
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
    HostVector<Index> heir = tree.lastChildren();
    for (Index node = 0; node < tree.size(); ++node) {
        if (tree.parent[node] == kNone) continue;
        Index& best = heir[tree.parent[node]];
        const bool wins = totalLength[node] + u64{tree.peak[node] < tree.peak[best]} > totalLength[best];
        best = choose(wins, node, best);
    }
    std::vector<Index> end(tree.size());
    for (Index node = tree.size(); node-- > 0;) {
        const Index parent = tree.parent[node];
        end[node] = parent != kNone ? choose(heir[parent] == node, end[parent], node) : node;
    }
    return end;
}

}  // namespace isohalo
