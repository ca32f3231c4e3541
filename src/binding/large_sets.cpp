// Unbinds large sets in steps, all sets together. Each step drops the bodies that left and the sets that are done.
#include <algorithm>
#include <utility>

#include "binding/evaporation.hpp"
#include "binding/gravity_tree.hpp"

namespace isohalo::BACKEND {
namespace {

/// For each set, of the bodies whose energies are not above 0; of all, where `energy` is null.
Buffer<Motion> meanMotions(const Bodies& bodies, const float* energy) {
    return reduceSegments<Momentum, Motion>(
        bodies.sets,
        [body = bodies.body.data(), motion = bodies.motion.data(), energy] DEVICE(Index, Index i) {
            return momentumOf(energy != nullptr && energy[i] > 0 ? 0.0F : body[i].mass, motion[i]);
        },
        [] DEVICE(const Momentum& total) { return meanMotion(total); });
}

/// Returns how many are above 0 in each set.
std::vector<Index> setEnergies(const Bodies& bodies, const Buffer<float>& energies) {
    const Buffer<Motion> means = meanMotions(bodies, nullptr);
    return countInSegments(bodies.sets, [motion = bodies.motion.data(), depth = bodies.depth.data(),
                                         mean = means.data(), energy = energies.data()] DEVICE(Index set, Index i) {
        energy[i] = energyOf(motion[i], mean[set], depth[i]);
        return energy[i] > 0;
    });
}

/// Where over a quarter are unbound, those beyond the highest quarter get an energy of 0, and stay for now.
void spareAllButAQuarter(const Segments& sets, const std::vector<Index>& unboundCounts, const Buffer<float>& energies) {
    bool isNeeded = false;
    for (Index set = 0; set < sets.count(); ++set) isNeeded = isNeeded || unboundCounts[set] > sets.size(set) / 4;
    if (!isNeeded) return;
    const Segments lists = Segments::ofSizes(unboundCounts);
    float* energy = energies.data();
    Buffer<Index> unbound = selectWhere(energies.size(), [energy] DEVICE(Index i) { return energy[i] > 0; });
    Buffer<u64> keys(unbound.size());
    forEachItem(lists, [energy, body = unbound.data(), key = keys.data()] DEVICE(Index set, Index k) {
        key[k] = descendingKey(set, energy[body[k]]);
    });
    sortPairs(keys, unbound, kMagnitudeBits + bitsFor(sets.count() - 1));
    forEachItem(lists, [energy, body = unbound.data(), listStart = lists.start(), start = sets.start()] DEVICE(
                           Index set, Index k) {
        if (k - listStart[set] >= (start[set + 1] - start[set]) / 4) energy[body[k]] = 0;
    });
}

/// A fast stream drags the mean motion along, and bodies that move against it then seem unbound. So a body leaves only
/// if it is unbound in the frame of the stayers too. Some always do, as that frame lies farther from the leavers'.
/// Returns how many leave each set.
std::vector<Index> confirmLeavers(const Bodies& bodies, const Buffer<float>& energies) {
    const Buffer<Motion> means = meanMotions(bodies, energies.data());
    return countInSegments(bodies.sets, [motion = bodies.motion.data(), depth = bodies.depth.data(),
                                         mean = means.data(), energy = energies.data()] DEVICE(Index set, Index i) {
        if (energy[i] > 0 && energyOf(motion[i], mean[set], depth[i]) <= 0) energy[i] = 0;
        return energy[i] > 0;
    });
}

/// Gives energies above 0 to those alone that go in this step, and returns how many they are in each set.
std::vector<Index> chooseLeavers(const Bodies& bodies, const Buffer<float>& energies) {
    std::vector<Index> unbound = setEnergies(bodies, energies);
    if (*std::max_element(unbound.begin(), unbound.end()) == 0) return unbound;
    spareAllButAQuarter(bodies.sets, unbound, energies);
    return confirmLeavers(bodies, energies);
}

/// What a step does to a set.
enum class Outcome : u8 {
    subtracted,  ///< it goes on, with the leavers taken out of its depths
    summedAnew,  ///< it goes on, but so much has left that the old depths' errors would count
    settled,
    undecided,
    dissolved
};

/// A set that is still being unbound.
struct Progress {
    Index original;  ///< its number at the start
    Index size;
    Index sizeAtSum;  ///< when its depths were last summed anew
};

Outcome judge(const Progress& set, Index leavers, Index leastBound) {
    const Index size = set.size - leavers;
    if (size < leastBound) return Outcome::dissolved;
    if (leavers == 0) return Outcome::settled;
    if (size <= kSmallSet) return Outcome::undecided;
    return size < set.sizeAtSum / 3 * 2 ? Outcome::summedAnew : Outcome::subtracted;
}

/// Flags for the bodies of the sets that go on.
struct Parting {
    Buffer<u8> stays, isSubtracted;
};

/// Also writes the fates of the sets that end here.
Parting part(const Bodies& bodies, const Buffer<Outcome>& outcomes, const Buffer<float>& energies, const Fates& fates) {
    Parting parting{Buffer<u8>(energies.size()), Buffer<u8>(energies.size())};
    forEachItem(bodies.sets,
                [outcomeOf = outcomes.data(), energy = energies.data(), depth = bodies.depth.data(),
                 entry = bodies.entry.data(), stays = parting.stays.data(), isSubtracted = parting.isSubtracted.data(),
                 finalEnergy = fates.energy.data(), finalDepth = fates.depth.data()] DEVICE(Index set, Index i) {
                    const Outcome outcome = outcomeOf[set];
                    const bool leaves = energy[i] > 0;
                    stays[i] = !leaves && (outcome == Outcome::subtracted || outcome == Outcome::summedAnew);
                    isSubtracted[i] = leaves && outcome == Outcome::subtracted;
                    if (outcome == Outcome::undecided && !leaves) finalEnergy[entry[i]] = Fates::kUndecided;
                    if (outcome == Outcome::settled) {
                        finalEnergy[entry[i]] = energy[i];
                        finalDepth[entry[i]] = depth[i] > 0 ? depth[i] : 0.0F;
                    }
                });
    return parting;
}

/// The sets that go on after a step.
struct NextStep {
    std::vector<Progress> sets;
    std::vector<Index> numberBefore;
    std::vector<Index> start{0}, leaverStart{0};
    std::vector<u8> isSummedAnew;

    void clear() {
        sets.clear();
        numberBefore.clear();
        start.resize(1);
        leaverStart.resize(1);
        isSummedAnew.clear();
    }

    void add(Index number, const Progress& before, Index leavers, bool anew) {
        numberBefore.push_back(number);
        const Index size = before.size - leavers;
        sets.push_back({before.original, size, anew ? size : before.sizeAtSum});
        start.push_back(start.back() + size);
        leaverStart.push_back(leaverStart.back() + (anew ? 0 : leavers));
        isSummedAnew.push_back(anew ? 1 : 0);
    }
};

/// As gather() for ascending places, but a huge column is not held twice: it closes up piece by piece.
template <class T>
void closeUp(Buffer<T>& values, const Buffer<Index>& places) {
    const std::size_t most = divideRoundingUp<std::size_t>(places.size(), 8);
    for (std::size_t first = 0; first < places.size(); first += most) {
        const Buffer<T> piece = gather(values, places.slice(first, std::min(most, places.size() - first)));
        copyWithin(values.data() + first, piece.data(), piece.bytes());
    }
    values = values.slice(0, places.size());
}

/// Few bodies move in one launch, and many a column at a time.
void keepOnly(Bodies& bodies, const Buffer<Index>& places) {
    const std::size_t count = places.size();
    if (count >= kHugeSet) {
        closeUp(bodies.entry, places);
        closeUp(bodies.body, places);
        closeUp(bodies.motion, places);
        closeUp(bodies.depth, places);
        return;
    }
    const Buffer<Index> entries = std::exchange(bodies.entry, Buffer<Index>(count));
    const Buffer<Body> before = std::exchange(bodies.body, Buffer<Body>(count));
    const Buffer<Motion> motions = std::exchange(bodies.motion, Buffer<Motion>(count));
    const Buffer<float> depths = std::exchange(bodies.depth, Buffer<float>(count));
    forEach(count, [place = places.data(), entry = bodies.entry.data(), oldEntry = entries.data(),
                    body = bodies.body.data(), oldBody = before.data(), motion = bodies.motion.data(),
                    oldMotion = motions.data(), depth = bodies.depth.data(), oldDepth = depths.data()] DEVICE(Index i) {
        const Index from = place[i];
        entry[i] = oldEntry[from];
        body[i] = oldBody[from];
        motion[i] = oldMotion[from];
        depth[i] = oldDepth[from];
    });
}

/// Keeps the stayers alone, and brings their depths up to date.
void moveOn(Bodies& bodies, Cubes& cubes, Parting parting, const NextStep& next, const Physics& physics) {
    const Leavers leavers{gather(bodies.body, selectFlagged(std::exchange(parting.isSubtracted, {}))),
                          next.leaverStart};
    {
        const Buffer<Index> stayers = selectFlagged(std::exchange(parting.stays, {}));
        keepOnly(bodies, stayers);
    }
    if (next.sets.size() < bodies.sets.count()) cubes.keep(next.numberBefore);
    bodies.sets = Segments(next.start);
    subtractFromDepths(bodies, leavers, cubes, physics);
    sumDepthsByTree(bodies, cubes, next.isSummedAnew, physics);
}

}  // namespace

std::vector<Index> evaporateLarge(Bodies bodies, const BodySource& source, const Physics& physics, Index leastBound,
                                  Fates& fates) {
    std::vector<Index> undecided(bodies.sets.count(), 0);
    std::vector<Progress> sets(bodies.sets.count());
    for (Index s = 0; s < sets.size(); ++s) sets[s] = {s, bodies.sets.size(s), bodies.sets.size(s)};
    Cubes cubes(bodies, source);
    source.loadPlaces(bodies);
    sumDepthsByTree(bodies, cubes, std::vector<u8>(sets.size(), 1), physics);
    source.loadMotions(bodies);
    std::vector<Outcome> outcomes;
    NextStep next;
    while (true) {
        Buffer<float> energies(bodies.body.size());
        const std::vector<Index> leavers = chooseLeavers(bodies, energies);
        outcomes.clear();
        next.clear();
        for (Index s = 0; s < sets.size(); ++s) {
            const Outcome outcome = outcomes.emplace_back(judge(sets[s], leavers[s], leastBound));
            if (outcome == Outcome::undecided) undecided[sets[s].original] = sets[s].size - leavers[s];
            if (outcome <= Outcome::summedAnew) next.add(s, sets[s], leavers[s], outcome == Outcome::summedAnew);
        }
        if (next.sets.empty()) bodies.body = {};
        if (next.sets.size() < sets.size()) fates.allocate();
        Parting parting = part(bodies, upload(outcomes), energies, fates);
        if (next.sets.empty()) return undecided;
        energies = {};
        moveOn(bodies, cubes, std::move(parting), next, physics);
        sets.swap(next.sets);
    }
}

}  // namespace isohalo::BACKEND
