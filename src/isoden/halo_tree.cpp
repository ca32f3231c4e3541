#include "isoden/halo_tree.hpp"

#include <algorithm>
#include <utility>

#include "backend/union_find.hpp"

namespace isohalo {
namespace {

/// Takes the overlaps from the densest down, and joins sets of peaks. A set's root is its highest peak.
class TreeGrower {
public:
    TreeGrower(const Peaks& peaks, const NoiseRule& rule)
        : rule_(rule),
          above_(peaks.height.size()),
          sets_(above_.size()),
          firstNode_(above_.size()),
          nextHalo_(static_cast<Index>(above_.size())) {
        for (Index peak = 0; peak < above_.size(); ++peak) {
            above_[peak] = peak;
            sets_[peak] = {peak, kNone, peaks.height[peak].density, peaks.lowest[peak]};
            firstNode_[peak] = kNone;
        }
    }

    HaloTree grow(std::span<const Saddle> saddles) {
        // The saddles of one particle all touch its own set, so together they make one halo.
        for (std::size_t next = 0; next < saddles.size();) {
            const Height& height = saddles[next].height;
            do {
                if (next + kLookAhead < saddles.size()) expect(saddles[next + kLookAhead]);
                join(saddles[next++]);
            } while (next < saddles.size() && !isDenser(height, saddles[next].height));
            if (!met_.empty()) closeOverlap(height);
        }
        for (Index peak = 0; peak < above_.size(); ++peak) {
            if (above_[peak] == peak) test(peak, sets_[peak].lowest);
        }
        return inPostorder();
    }

private:
    static constexpr std::size_t kLookAhead = 8;

    struct Set {
        Index halo;  ///< once the set has joined another: the root that it joined
        Index node;  ///< kNone while it is tentative
        float highest, lowest;
    };
    struct Node {
        Index origin, peak;
        Index parent = kNone;
        Height join{-1, {}, 0};
    };

    /// Forced inline, since GCC drops a call that only prefetches.
    [[gnu::always_inline]] void expect(const Saddle& saddle) const {
        for (const Index peak : {saddle.a, saddle.b}) {
            __builtin_prefetch(&above_[peak]);
            __builtin_prefetch(&sets_[peak]);
        }
    }

    Index addNode(Index origin, Index peak) {
        nodes_.push_back({origin, peak});
        return static_cast<Index>(nodes_.size() - 1);
    }

    void test(Index root, double floor) {
        Set& set = sets_[root];
        if (set.node != kNone) return;
        const bool passes = !rule_.passes.empty() ? rule_.passes[set.halo] != 0
                                                  : rule_.contrast == 0 || set.highest > floor * rule_.contrast;
        if (passes) firstNode_[root] = set.node = addNode(set.halo, root);
    }

    void join(const Saddle& saddle) {
        const Index a = cpu::findRoot(above_.data(), saddle.a);
        const Index b = cpu::findRoot(above_.data(), saddle.b);
        if (a == b) return;
        for (const Index root : {a, b}) {
            if (sets_[root].halo == nextHalo_) continue;
            test(root, saddle.height.density);
            sets_[root].halo = nextHalo_;
            met_.push_back(root);
        }
        above_[std::max(a, b)] = std::min(a, b);
    }

    void closeOverlap(const Height& height) {
        Index top = kNone;
        Index node = kNone;
        int genuine = 0;
        for (const Index root : met_) {
            top = std::min(top, root);
            node = std::min(node, sets_[root].node);
            genuine += sets_[root].node != kNone ? 1 : 0;
        }
        if (genuine > 1) node = addNode(nextHalo_, top);
        if (genuine == 1) nodes_[node].peak = top;  // a halo that failed the binding test may bring a higher one
        Set merged{nextHalo_++, node, sets_[top].highest, INFINITY};
        for (const Index root : met_) {
            Set& set = sets_[root];
            merged.lowest = std::min(merged.lowest, set.lowest);
            set.halo = top;
            if (set.node == kNone) {
                firstNode_[root] = node;
            } else if (genuine > 1) {
                nodes_[set.node].parent = node;
                nodes_[set.node].join = height;
            }
        }
        sets_[top] = merged;
        met_.clear();
    }

    /// Numbers the nodes so that each subtree is a range, and siblings follow their origins.
    HaloTree inPostorder() {
        const auto count = static_cast<Index>(nodes_.size());
        std::vector<Index> size(count, 1);
        std::vector<Index> roots;
        std::vector<Index> firstChild(count, kNone);
        std::vector<Index> sibling(count, kNone);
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

        std::vector<Index> number(count);
        Index used = 0;
        for (const Index root : roots) number[root] = (used += size[root]) - 1;
        HaloTree tree{std::vector<Index>(count), std::vector<Height>(count), std::vector<Index>(count),
                      std::vector<Index>(count), std::vector<Index>(count),  std::move(firstNode_)};
        for (Index node = count; node-- > 0;) {
            const Node& own = nodes_[node];
            const Index place = number[node];
            used = tree.firstBelow[place] = place + 1 - size[node];
            for (Index child = firstChild[node]; child != kNone; child = sibling[child])
                number[child] = (used += size[child]) - 1;
            tree.parent[place] = own.parent == kNone ? kNone : number[own.parent];
            tree.join[place] = own.join;
            tree.peak[place] = own.peak;
            tree.origin[place] = own.origin;
        }
        // A peak that has no node of its own shares that of the tentative set that it joined, whose root is higher.
        for (Index peak = 0; peak < above_.size(); ++peak) {
            Index& node = tree.nodeOfPeak[peak];
            node = node != kNone ? number[node] : above_[peak] != peak ? tree.nodeOfPeak[sets_[peak].halo] : kNone;
        }
        return tree;
    }

    NoiseRule rule_;
    HostVector<Index> above_;
    HostVector<Set> sets_;
    HostVector<Index> firstNode_;
    Index nextHalo_;
    HostVector<Node> nodes_;  ///< children before parents
    std::vector<Index> met_;  ///< the roots of the sets that overlap at the current particle
};

}  // namespace

HaloTree growTree(const Peaks& peaks, std::span<const Saddle> saddles, const NoiseRule& rule) {
    return TreeGrower(peaks, rule).grow(saddles);
}

std::vector<u64> totalsOf(const HaloTree& tree, std::vector<u64> own) {
    for (Index node = 0; node < tree.size(); ++node) {
        if (tree.parent[node] != kNone) own[tree.parent[node]] += own[node];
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
