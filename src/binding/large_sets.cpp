#include <algorithm>
#include <numeric>

#include "binding/evaporation.hpp"
#include "binding/gravity_tree.hpp"
#include "binding/tile.hpp"

namespace isohalo::BACKEND {
namespace {

/// Up to this many leavers are taken out of the depths one by one; for more, a new walk of the tree is cheaper.
constexpr Index kFewLeavers = 768;

using Tally = Sums<Index, 1>;

enum class Outcome : u32 { goesOn, settled, undecided, dissolved };

/// What one step does to a set.
struct Verdict {
    Outcome outcome;
    Index unbound;
    Index leavers;
};

Verdict judge(Index size, Index unbound, Index leastBound) {
    const Index leavers = std::min(unbound, size / 4);
    if (size - leavers < leastBound) return {Outcome::dissolved, unbound, leavers};
    if (leavers == 0) return {Outcome::settled, 0, 0};
    return {size - leavers <= kSmallSet ? Outcome::undecided : Outcome::goesOn, unbound, leavers};
}

Buffer<float> energiesOf(const Bodies& bodies) {
    const Buffer<Momentum> totals =
        reduceSegments<Momentum>(bodies.sets, [body = bodies.body.data(), motion = bodies.motion.data()] DEVICE(
                                                  Index, Index i) { return momentumOf(body[i].mass, motion[i]); });
    const Buffer<Motion> means =
        tabulate<Motion>(totals.size(), [total = totals.data()] DEVICE(Index set) { return meanMotion(total[set]); });
    Buffer<float> energies(bodies.body.size());
    forEachItem(bodies.sets, [motion = bodies.motion.data(), depth = bodies.depth.data(), mean = means.data(),
                              energy = energies.data()] DEVICE(Index set, Index i) {
        energy[i] = energyOf(motion[i], mean[set], depth[i]);
    });
    return energies;
}

std::vector<Verdict> judgeSets(const Segments& sets, const Buffer<float>& energies, Index leastBound) {
    const std::vector<Tally> unbound = download(reduceSegments<Tally>(
        sets, [energy = energies.data()] DEVICE(Index, Index i) { return Tally{{energy[i] > 0 ? 1U : 0U}}; }));
    std::vector<Verdict> verdicts;
    for (Index set = 0; set < sets.count(); ++set) {
        verdicts.push_back(judge(sets.size(set), unbound[set].value[0], leastBound));
    }
    return verdicts;
}

/// Where over a quarter are unbound, those beyond the highest quarter get an energy of 0, and stay for now.
void reprieve(const Buffer<float>& energies, const std::vector<Verdict>& verdicts, const Buffer<Verdict>& onDevice) {
    if (std::all_of(verdicts.begin(), verdicts.end(), [](Verdict v) { return v.leavers == v.unbound; })) return;
    std::vector<Index> counts;
    for (const Verdict& verdict : verdicts) counts.push_back(verdict.unbound);
    const Segments sets = Segments::ofSizes(counts);
    float* energy = energies.data();
    Buffer<Index> unbound = selectWhere(energies.size(), [energy] DEVICE(Index i) { return energy[i] > 0; });
    Buffer<u64> keys(unbound.size());
    forEachItem(sets, [energy, body = unbound.data(), key = keys.data()] DEVICE(Index set, Index k) {
        key[k] = descendingKey(set, energy[body[k]]);
    });
    sortPairs(keys, unbound, kMagnitudeBits + bitsFor(sets.count() - 1));
    forEachItem(sets, [energy, body = unbound.data(), start = sets.start(), verdict = onDevice.data()] DEVICE(Index set,
                                                                                                              Index k) {
        if (k - start[set] >= verdict[set].leavers) energy[body[k]] = 0;
    });
}

/// The bodies of the sets that go on.
struct Parting {
    Buffer<Index> stayers, leavers;
};

/// Also writes the fates of the sets that end here.
Parting part(const Bodies& bodies, const std::vector<Verdict>& verdicts, const Buffer<float>& energies,
             const Fates& fates) {
    const Buffer<Verdict> onDevice = upload(verdicts);
    reprieve(energies, verdicts, onDevice);
    const Buffer<u8> staying(energies.size());
    const Buffer<u8> leaving(energies.size());
    forEachItem(bodies.sets,
                [verdict = onDevice.data(), energy = energies.data(), depth = bodies.depth.data(),
                 entry = bodies.entry.data(), stays = staying.data(), leaves = leaving.data(),
                 finalEnergy = fates.energy.data(), finalDepth = fates.depth.data()] DEVICE(Index set, Index i) {
                    const Outcome outcome = verdict[set].outcome;
                    const bool isLeaver = energy[i] > 0;
                    stays[i] = outcome == Outcome::goesOn && !isLeaver;
                    leaves[i] = outcome == Outcome::goesOn && isLeaver && verdict[set].leavers <= kFewLeavers;
                    if (outcome == Outcome::undecided && !isLeaver) finalEnergy[entry[i]] = Fates::kUndecided;
                    if (outcome == Outcome::settled) {
                        finalEnergy[entry[i]] = energy[i];
                        finalDepth[entry[i]] = depth[i] > 0 ? depth[i] : 0.0F;
                    }
                });
    if (std::none_of(verdicts.begin(), verdicts.end(), [](Verdict v) { return v.outcome == Outcome::goesOn; }))
        return {};
    return {selectFlagged(staying), selectFlagged(leaving)};
}

void subtractLeavers(const Bodies& bodies, const Buffer<Body>& leavers, const std::vector<Index>& leaverStart,
                     const Physics& physics) {
    if (leavers.empty()) return;
    const Buffer<Index> starts = upload(leaverStart);
    forEachTile(bodies.sets, [body = bodies.body.data(), depth = bodies.depth.data(), gone = leavers.data(),
                              start = starts.data(), softening2 = softeningSquared(physics)] DEVICE(Stretch place) {
        Tile tile(body, place, softening2);
        tile.addOthers(gone, start[place.segment], start[place.segment + 1]);
        tile.finish([&](auto i, float sum) { depth[i] -= sum; });
    });
}

/// Keeps the stayers alone, and brings their depths up to date.
void moveOn(Bodies& bodies, Buffer<u64>& keys, const std::vector<Verdict>& verdicts, const Parting& parting,
            const Physics& physics) {
    std::vector<Index> sizes;
    std::vector<Index> leaverStart{0};
    std::vector<u8> needsWalk;
    for (Index set = 0; set < verdicts.size(); ++set) {
        if (verdicts[set].outcome != Outcome::goesOn) continue;
        const Index leavers = verdicts[set].leavers;
        sizes.push_back(bodies.sets.size(set) - leavers);
        needsWalk.push_back(leavers > kFewLeavers ? 1 : 0);
        leaverStart.push_back(leaverStart.back() + (leavers > kFewLeavers ? 0 : leavers));
    }
    const Buffer<Body> leavers = gather(bodies.body, parting.leavers);
    bodies.sets = Segments::ofSizes(sizes);
    bodies.entry = gather(bodies.entry, parting.stayers);
    bodies.body = gather(bodies.body, parting.stayers);
    bodies.motion = gather(bodies.motion, parting.stayers);
    bodies.depth = gather(bodies.depth, parting.stayers);
    keys = gather(keys, parting.stayers);
    subtractLeavers(bodies, leavers, leaverStart, physics);
    if (std::count(needsWalk.begin(), needsWalk.end(), 1) > 0)
        sumDepthsByTree(bodies, keys, upload(needsWalk), physics);
}

}  // namespace

std::vector<Index> evaporateLarge(Bodies bodies, const Physics& physics, Index leastBound, const Fates& fates) {
    std::vector<Index> undecided(bodies.sets.count(), 0);
    std::vector<Index> original(bodies.sets.count());
    std::iota(original.begin(), original.end(), 0);
    Buffer<u64> keys = sortForTree(bodies);
    sumDepthsByTree(bodies, keys, filled<u8>(original.size(), 1), physics);
    while (true) {
        Buffer<float> energies = energiesOf(bodies);
        const std::vector<Verdict> verdicts = judgeSets(bodies.sets, energies, leastBound);
        const Parting parting = part(bodies, verdicts, energies, fates);
        energies = {};
        std::vector<Index> goingOn;
        for (Index set = 0; set < verdicts.size(); ++set) {
            if (verdicts[set].outcome == Outcome::goesOn) goingOn.push_back(original[set]);
            if (verdicts[set].outcome == Outcome::undecided) {
                undecided[original[set]] = bodies.sets.size(set) - verdicts[set].leavers;
            }
        }
        if (goingOn.empty()) return undecided;
        original = std::move(goingOn);
        moveOn(bodies, keys, verdicts, parting, physics);
    }
}

}  // namespace isohalo::BACKEND
