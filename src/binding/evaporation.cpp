#include "binding/evaporation.hpp"

#include <algorithm>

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
    std::vector<Index> sizes;
    for (const Range& range : ranges) sizes.push_back(range.end - range.first);
    Expansion all{Segments::ofSizes(sizes), {}};
    all.numbers = Buffer<Index>(all.ranges.items());
    const Buffer<Range> onDevice = upload(ranges);
    forEachItem(all.ranges, [range = onDevice.data(), start = all.ranges.start(), out = all.numbers.data()] DEVICE(
                                Index r, Index i) { out[i] = range[r].first + (i - start[r]); });
    return all;
}

/// Unbinds what is left of the large sets that became small.
void decideRest(const Particles& particles, const ParticleSets& sets, std::vector<Index> sizes, const Physics& physics,
                Index leastBound, const Fates& fates) {
    std::erase(sizes, 0);
    if (sizes.empty()) return;
    float* energy = fates.energy.data();
    const Buffer<Index> entries =
        selectWhere(fates.energy.size(), [energy] DEVICE(Index i) { return energy[i] == Fates::kUndecided; });
    evaporateSmall(loadBodies(particles, sets.member, entries, Segments::ofSizes(sizes), physics), physics, leastBound,
                   fates);
}

std::vector<Index> countStayers(const Segments& sets, const Fates& fates) {
    return countInSegments(sets, [energy = fates.energy.data()] DEVICE(Index, Index i) { return energy[i] <= 0; });
}

}  // namespace

Fates evaporate(const Particles& particles, const ParticleSets& sets, const Physics& physics, Index leastBound) {
    leastBound = std::max<Index>(leastBound, 1);
    std::vector<Range> small;
    std::vector<Range> large;
    for (Index set = 0; set < sets.count(); ++set) {
        if (sets.size(set) < leastBound) continue;
        (sets.size(set) <= kSmallSet ? small : large).push_back({sets.start[set], sets.start[set + 1]});
    }
    Fates fates{filled<float>(sets.member.size(), Fates::kLeftByte), Buffer<float>(sets.member.size())};
    const auto load = [&](const std::vector<Range>& ranges) {
        Expansion entries = expand(ranges);
        return loadBodies(particles, sets.member, std::move(entries.numbers), std::move(entries.ranges), physics);
    };
    std::vector<Index> undecided;
    runSideBySide(
        [&] {
            if (!small.empty()) evaporateSmall(load(small), physics, leastBound, fates);
        },
        [&] {
            if (!large.empty()) undecided = evaporateLarge(load(large), physics, leastBound, fates);
        });
    decideRest(particles, sets, std::move(undecided), physics, leastBound, fates);
    return fates;
}

BoundSets unbind(const Particles& particles, const ParticleSets& sets, const Physics& physics) {
    const Fates fates = evaporate(particles, sets, physics, static_cast<Index>(std::min<i64>(physics.minBound, kNone)));
    const Segments kept = Segments::ofSizes(countStayers(Segments(sets.start), fates));
    const float* energy = fates.energy.data();
    Buffer<Index> stayers = selectWhere(fates.energy.size(), [energy] DEVICE(Index i) { return energy[i] <= 0; });
    Buffer<u64> keys(stayers.size());
    forEachItem(kept, [energy, entry = stayers.data(), key = keys.data()] DEVICE(Index set, Index k) {
        key[k] = descendingKey(set, fabsf(energy[entry[k]]));
    });
    sortPairs(keys, stayers, kMagnitudeBits + bitsFor(sets.count()));
    return {{gather(sets.member, stayers), kept.hostStart()}, gather(fates.depth, stayers)};
}

Buffer<u8> boundMembers(const Members& members, const Physics& physics, Index leastBound) {
    if (members.particles.count() == 0) return {};
    const ParticleSets groups{sequence(members.particles.count()), download(members.groupStart)};
    const Fates fates = evaporate(members.particles, groups, physics, leastBound);
    return tabulate<u8>(fates.energy.size(), [energy = fates.energy.data()] DEVICE(Index i) { return energy[i] <= 0; });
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
