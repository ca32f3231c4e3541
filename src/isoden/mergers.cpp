#include "isoden/mergers.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "core/assert.hpp"

namespace isohalo {
namespace {

/// Gives siblings their starts, in the order of their origins, and drops repeats. Returns how many nodes they have.
Index lineUp(std::vector<Ending>& halos) {
    std::sort(halos.begin(), halos.end(), [](const Ending& a, const Ending& b) {
        return std::pair(a.origin, a.peak) < std::pair(b.origin, b.peak);
    });
    const auto isRepeat = [](const Ending& a, const Ending& b) { return a.peak == b.peak; };
    halos.erase(std::unique(halos.begin(), halos.end(), isRepeat), halos.end());
    Index count = 0;
    for (Ending& halo : halos) halo.start = std::exchange(count, count + halo.size);
    return count;
}

/// Takes the overlaps from the densest down, and joins sets of peaks. A set's root is its highest peak.
/// This is the job's longest serial step, and most of its choices are coin tosses, so few of them are branches.
/// Until numberNodes(), an ending's `start` counts from that of the merged halo, and its `next` is that halo's peak.
class PeakMerger {
public:
    PeakMerger(PeaksView peaks, std::span<const Saddle> saddles, const NoiseRule& rule)
        : saddles_(saddles), rule_(rule), sets_(peaks.key.size()), endings_(2 * sets_.size()), nextHalo_(sets_.size()) {
        for (Index peak = 0; peak < sets_.size(); ++peak)
            sets_[peak] = {peak, peak, kNone, 0, peaks.key[peak].density, peaks.lowest[peak]};
    }

    Mergers run() {
        // The saddles of one particle all touch its own set, so together they make one halo. Most have just one.
        for (Index first = 0, end = 0; first < saddles_.size(); first = end) {
            do {
                if (end + kLookAhead < saddles_.size()) expect(saddles_[end + kLookAhead]);
            } while (++end < saddles_.size() && !isDenser(saddles_[first].key, saddles_[end].key));
            end - first == 1 ? joinPair(first) : joinMany(first, end);
        }
        const Index nodeCount = endLastHalos();
        endings_.resize(ended_);
        HostVector<Index> nodeOfPeak = numberNodes();
        return {std::move(endings_), std::move(nodeOfPeak), nodeCount};
    }

private:
    static constexpr std::size_t kLookAhead = 8;

    struct Set {
        Index above;
        Index halo, origin, size;
        float highest, lowest;
    };

    /// Prefetches a saddle's sets. Forced inline, since GCC drops a call that only prefetches.
    [[gnu::always_inline]] void expect(const Saddle& saddle) const {
        __builtin_prefetch(&sets_[saddle.a]);
        __builtin_prefetch(&sets_[saddle.b]);
    }

    /// The root of a peak's set. Nearly all roots are within two steps, and a step from a root stays there.
    Index rootOf(Index peak) {
        Index root = sets_[sets_[peak].above].above;
        while (sets_[root].above != root) root = sets_[root].above = sets_[sets_[root].above].above;
        return sets_[peak].above = root;
    }

    /// Tests a set's halo, which ends at the density `floor`.
    [[nodiscard, gnu::always_inline]] Ending endingOf(Index root, double floor, Index saddle) const {
        const Set& set = sets_[root];
        const bool passes = !rule_.passes.empty() ? rule_.passes[set.halo] != 0
                                                  : rule_.contrast == 0 || set.highest > floor * rule_.contrast;
        const Index origin = std::min(set.origin, choose(passes, set.halo, kNone));
        return {root, saddle, origin, std::max(set.size, Index{passes}), 0, root};
    }

    void joinPair(Index saddle) {
        const Index a = rootOf(saddles_[saddle].a);
        const Index b = rootOf(saddles_[saddle].b);
        if (a == b) return;
        const double floor = saddles_[saddle].key.density;
        Ending higher = endingOf(choose(a < b, a, b), floor, saddle);
        Ending lower = endingOf(a ^ b ^ higher.peak, floor, saddle);
        higher.start = choose(lower.origin < higher.origin, lower.size, 0);
        lower.start = choose(higher.origin < lower.origin, higher.size, 0);
        join(std::array{higher, lower});
    }

    void joinMany(Index first, Index end) {
        const double floor = saddles_[first].key.density;
        met_.clear();
        for (const Saddle& saddle : saddles_.subspan(first, end - first)) {
            const Index a = rootOf(saddle.a);
            const Index b = rootOf(saddle.b);
            if (a != b) met_.insert(met_.end(), {endingOf(a, floor, first), endingOf(b, floor, first)});
        }
        if (met_.empty()) return;
        lineUp(met_);
        std::iter_swap(met_.begin(), std::ranges::min_element(met_, {}, &Ending::peak));
        join(met_);
    }

    /// Merges halos, of which the first has the highest peak.
    template <class Endings>
    [[gnu::always_inline]] void join(const Endings& halos) {
        const Index top = halos[0].peak;
        Index origin = kNone;
        Index size = 0;
        Index genuine = 0;
        float lowest = INFINITY;
#pragma GCC unroll 2
        for (const Ending& halo : halos) {
            origin = std::min(origin, halo.origin);
            size += halo.size;
            genuine += Index{halo.isGenuine()};
            lowest = std::min(lowest, sets_[halo.peak].lowest);
            sets_[halo.peak].above = top;
        }
        const bool beginsNode = genuine > 1;
#pragma GCC unroll 2
        for (const Ending& halo : halos) {
            endings_[ended_] = {halo.peak, halo.saddle, halo.origin, halo.size, halo.start, top};
            ended_ += Index{halo.peak != top} | Index{beginsNode};  // otherwise the highest peak stays in its node
        }
        const auto merged = static_cast<Index>(nextHalo_++);
        Set& set = sets_[top];
        set.halo = merged;
        set.origin = choose(beginsNode, merged, origin);
        set.size = size + Index{beginsNode};
        set.lowest = lowest;
    }

    /// Ends the halos that are left after the last saddle, and returns how many nodes there are.
    Index endLastHalos() {
        met_.clear();
        for (Index peak = 0; peak < sets_.size(); ++peak) {
            if (sets_[peak].above == peak) met_.push_back(endingOf(peak, sets_[peak].lowest, kNone));
        }
        const Index count = lineUp(met_);
        for (const Ending& halo : met_) endings_[ended_++] = halo;
        return count;
    }

    /// Undoes the mergers, and hands each halo's place down to those that made it. Returns each peak's first node.
    HostVector<Index> numberNodes() {
        HostVector<Index> node(sets_.size(), kNone);
        HostVector<Index> start(sets_.size(), 0);
        for (std::size_t i = ended_; i-- > 0;) {
            Ending& halo = endings_[i];
            start[halo.peak] = halo.start += start[halo.next];
            halo.next = node[halo.next];
            node[halo.peak] = choose(halo.isGenuine(), halo.node(), halo.next);
        }
        return node;
    }

    std::span<const Saddle> saddles_;
    NoiseRule rule_;
    HostVector<Set> sets_;
    HostVector<Ending> endings_;
    std::size_t ended_ = 0;
    std::size_t nextHalo_;
    std::vector<Ending> met_;  ///< the halos that overlap at the current particle
};

}  // namespace

Mergers mergePeaks(PeaksView peaks, std::span<const Saddle> saddles, const NoiseRule& rule) {
    ISOHALO_ASSERT(std::ranges::is_sorted(peaks.key, isDenser) &&
                   std::ranges::is_sorted(saddles, isDenser, &Saddle::key));
    return PeakMerger(peaks, saddles, rule).run();
}

}  // namespace isohalo
