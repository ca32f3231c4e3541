#include "binding/evaporation.hpp"

#include <algorithm>

#include "core/assert.hpp"

namespace isohalo::BACKEND {
namespace {

/// Bodies that have only their entries yet: those of the chosen sets, one set after the other.
Bodies entriesOf(const ParticleSets& sets, const std::vector<Index>& chosen) {
    std::vector<Index> sizes(chosen.size()), firsts(chosen.size());
    std::ranges::transform(chosen, sizes.begin(), [&](Index set) { return sets.size(set); });
    std::ranges::transform(chosen, firsts.begin(), [&](Index set) { return sets.start[set]; });
    Bodies bodies{Segments::ofSizes(sizes), {}};
    bodies.entry = Buffer<Index>(bodies.sets.items());
    const Buffer<Index> onDevice = upload(firsts);
    forEachItem(bodies.sets, [first = onDevice.data(), start = bodies.sets.start(), entry = bodies.entry.data()] DEVICE(
                                 Index s, Index i) { entry[i] = first[s] + (i - start[s]); });
    return bodies;
}

Buffer<Index> undecidedEntries(const UnbindingResult& result, Index count) {
    return selectWhere(
        result.entries,
        [energy = result.energy.data()] DEVICE(Index i) { return energy[i] == UnbindingResult::kUndecided; }, count);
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
        runSideBySide([&] { runSmall(entriesOf(sets_, small)); }, [&] { runLarge(large); });
        std::erase(undecided_, 0);
        if (undecided_.empty()) return result_;
        const Segments left = Segments::ofSizes(undecided_);
        runSmall({left, undecidedEntries(result_, left.items())});
        return result_;
    }

private:
    void runSmall(Bodies bodies) const {
        const BodySource source(particles_, sets_.member, bodies.entry, bodies.sets, physics_);
        evaporateSmall(std::move(bodies), source, leastBound_, result_);
    }

    void runLarge(const std::vector<Index>& chosen) {
        if (chosen.empty()) return;
        Bodies bodies = entriesOf(sets_, chosen);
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

}  // namespace

UnbindingResult evaporate(const Particles& particles, const ParticleSets& sets, const Physics& physics,
                          Index leastBound) {
    ISOHALO_ASSERT(std::ranges::is_sorted(sets.start) && sets.start.back() == sets.member.size());
    return Evaporation(particles, sets, physics, leastBound).run();
}

BoundSets unbind(const Particles& particles, const ParticleSets& sets, const Physics& physics) {
    const UnbindingResult result =
        evaporate(particles, sets, physics, static_cast<Index>(std::min<i64>(physics.minBound, kNone)));
    const float* energy = result.energy.data();
    const Segments kept = Segments::ofSizes(
        countInSegments(Segments(sets.start), [energy] DEVICE(Index, Index i) { return energy[i] <= 0; }));
    Buffer<Index> stayers = selectWhere(
        result.energy.size(), [energy] DEVICE(Index i) { return energy[i] <= 0; }, kept.items());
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

}  // namespace isohalo::BACKEND
