#include "binding/evaporation.hpp"

#include <algorithm>

#include "core/assert.hpp"

namespace isohalo::BACKEND {
namespace {

/// Bounds the memory of boundCounts(), whose ranges may overlap many times.
constexpr Index kEntriesPerBatch = Index{1} << 20;

/// The numbers in some ranges, one range after the other.
struct Expansion {
    Segments ranges;
    Buffer<Index> numbers;
};

Expansion expand(std::span<const Range> ranges) {
    std::vector<Index> sizes(ranges.size());
    std::ranges::transform(ranges, sizes.begin(), [](const Range& range) { return range.end - range.first; });
    Expansion all{Segments::ofSizes(sizes), {}};
    all.numbers = Buffer<Index>(all.ranges.items());
    const Buffer<Range> onDevice = upload(ranges);
    forEachItem(all.ranges, [range = onDevice.data(), start = all.ranges.start(), out = all.numbers.data()] DEVICE(
                                Index r, Index i) { out[i] = range[r].first + (i - start[r]); });
    return all;
}

Buffer<Index> undecidedEntries(const UnbindingResult& result) {
    return selectWhere(result.entries, [energy = result.energy.data()] DEVICE(Index i) {
        return energy[i] == UnbindingResult::kUndecided;
    });
}

/// Sends sets to the method for their size.
class Evaporation {
public:
    Evaporation(const Particles& particles, const ParticleSets& sets, const Physics& physics, Index leastBound)
        : particles_(particles),
          sets_(sets),
          physics_(physics),
          leastBound_(std::max<Index>(leastBound, 1)),
          result_{sets.member.size()},
          undecided_(sets.count()) {}

    UnbindingResult run() {
        std::vector<Index> small;
        std::vector<Index> large;
        small.reserve(sets_.count());
        for (Index set = 0; set < sets_.count(); ++set) {
            const Index size = sets_.size(set);
            if (size < leastBound_) continue;
            if (size >= kHugeSet && size > result_.entries / 2) {
                runLarge({set});  // first and alone, it is done before the result needs room
            } else {
                (size <= kSmallSet ? small : large).push_back(set);
            }
        }
        result_.allocate();
        runSideBySide([&] { runSmall(entriesOf(small)); }, [&] { runLarge(large); });
        std::erase(undecided_, 0);
        if (!undecided_.empty()) runSmall({Segments::ofSizes(undecided_), undecidedEntries(result_)});
        return result_;
    }

private:
    [[nodiscard]] Bodies entriesOf(const std::vector<Index>& chosen) const {
        std::vector<Range> ranges(chosen.size());
        std::ranges::transform(chosen, ranges.begin(), [&](Index set) {
            return Range{sets_.start[set], sets_.start[set + 1]};
        });
        Expansion entries = expand(ranges);
        return {std::move(entries.ranges), std::move(entries.numbers)};
    }

    void runSmall(Bodies bodies) const {
        const BodySource source(particles_, sets_.member, bodies.entry, bodies.sets, physics_);
        evaporateSmall(std::move(bodies), source, physics_, leastBound_, result_);
    }

    void runLarge(const std::vector<Index>& chosen) {
        if (chosen.empty()) return;
        Bodies bodies = entriesOf(chosen);
        const BodySource source(particles_, sets_.member, bodies.entry, bodies.sets, physics_);
        const std::vector<Index> left = evaporateLarge(std::move(bodies), source, physics_, leastBound_, result_);
        for (std::size_t i = 0; i < chosen.size(); ++i) undecided_[chosen[i]] = left[i];
    }

    const Particles& particles_;
    const ParticleSets& sets_;
    const Physics& physics_;
    Index leastBound_;
    UnbindingResult result_;
    std::vector<Index> undecided_;  ///< the bodies left in each large set that became small
};

std::vector<Index> countStayers(const Segments& sets, const UnbindingResult& result) {
    return countInSegments(sets, [energy = result.energy.data()] DEVICE(Index, Index i) { return energy[i] <= 0; });
}

}  // namespace

UnbindingResult evaporate(const Particles& particles, const ParticleSets& sets, const Physics& physics,
                          Index leastBound) {
    ISOHALO_ASSERT(std::ranges::is_sorted(sets.start) && sets.start.back() == sets.member.size());
    return Evaporation(particles, sets, physics, leastBound).run();
}

BoundSets unbind(const Particles& particles, const ParticleSets& sets, const Physics& physics) {
    const UnbindingResult result =
        evaporate(particles, sets, physics, static_cast<Index>(std::min<i64>(physics.minBound, kNone)));
    const Segments kept = Segments::ofSizes(countStayers(Segments(sets.start), result));
    const float* energy = result.energy.data();
    Buffer<Index> stayers = selectWhere(result.energy.size(), [energy] DEVICE(Index i) { return energy[i] <= 0; });
    Buffer<u64> keys(stayers.size());
    forEachItem(kept, [energy, entry = stayers.data(), key = keys.data()] DEVICE(Index set, Index k) {
        key[k] = descendingKey(set, fabsf(energy[entry[k]]));
    });
    sortPairs(keys, stayers, kMagnitudeBits + bitsFor(sets.count()));
    return {{gather(sets.member, stayers), kept.hostStart()}, gather(result.minusPotential, stayers)};
}

Buffer<u8> boundMembers(const Particles& particles, const std::vector<Index>& start, const Physics& physics,
                        Index leastBound) {
    if (particles.count() == 0) return {};
    const UnbindingResult result = evaporate(particles, {sequence(particles.count()), start}, physics, leastBound);
    return tabulate<u8>(result.energy.size(),
                        [energy = result.energy.data()] DEVICE(Index i) { return energy[i] <= 0; });
}

std::vector<Index> boundCounts(const Particles& particles, const Buffer<Index>& list, std::span<const Range> ranges,
                               const Physics& physics, Index leastBound) {
    std::vector<Index> counts;
    while (!ranges.empty()) {
        std::size_t taken = 0;
        for (u64 entries = 0; taken < ranges.size() && entries < kEntriesPerBatch; ++taken) {
            entries += ranges[taken].end - ranges[taken].first;
        }
        const Expansion batch = expand(ranges.first(taken));
        const ParticleSets sets{gather(list, batch.numbers), batch.ranges.hostStart()};
        const std::vector<Index> found = countStayers(batch.ranges, evaporate(particles, sets, physics, leastBound));
        counts.insert(counts.end(), found.begin(), found.end());
        ranges = ranges.subspan(taken);
    }
    return counts;
}

}  // namespace isohalo::BACKEND
