// Unbinds large sets in steps, all sets together. Each step drops the bodies that left and the sets that are done.
#include <algorithm>
#include <utility>

#include "binding/evaporation.hpp"
#include "binding/gravity_tree.hpp"
#include "core/assert.hpp"

namespace isohalo::BACKEND {
namespace {

Buffer<Motion> meanMotions(const Bodies& bodies) {
    return reduceSegments<Momentum, Motion>(
        bodies.sets,
        [body = bodies.body.data(), motion = bodies.motion.data()] DEVICE(Index, Index i) {
            return momentumOf(body[i].mass, motion[i]);
        },
        [] DEVICE(const Momentum& total) { return meanMotion(total); });
}

/// A body's energy, with its heat, in the frame of some motion.
struct EnergyInFrame {
    EnergyInFrame(const Bodies& bodies, const BodySource& from)
        : source(from.view()),
          entry(bodies.entry.data()),
          motion(bodies.motion.data()),
          minusPotential(bodies.minusPotential.data()) {}

    [[nodiscard]] DEVICE float heat(Index i) const { return source.thermal != nullptr ? source.heat(entry[i]) : 0.0F; }
    DEVICE float operator()(Index i, const Motion& frame) const {
        return energyOf(motion[i], frame, minusPotential[i] - heat(i));
    }

    BodySource::View source;
    const Index* entry;
    const Motion* motion;
    const float* minusPotential;
};

/// Each set's mean motion without the bodies whose energies are above 0. With `frames`, it first sets the energies.
Buffer<Motion> motionsOfBound(const Bodies& bodies, const EnergyInFrame energyIn, const Buffer<Motion>& frames,
                              const Buffer<float>& energies) {
    return reduceSegments<Momentum, Motion>(
        bodies.sets,
        [energyIn, body = bodies.body.data(), frame = frames.data(), energy = energies.data()] DEVICE(Index set,
                                                                                                      Index i) {
            if (frame != nullptr) energy[i] = energyIn(i, frame[set]);
            return momentumOf(energy[i] > 0 ? 0.0F : body[i].mass, energyIn.motion[i]);
        },
        [] DEVICE(const Momentum& total) { return meanMotion(total); });
}

/// A fast stream drags the mean motion along, and bodies that move against it then seem unbound. So a body leaves only
/// if it is unbound in the frame of the bound ones too. Some always do, as that frame lies farther from the leavers'.
struct Leaves {
    DEVICE bool operator()(Index set, Index i) const { return energy[i] > 0 && !(energyIn(i, frameOfBound[set]) <= 0); }

    EnergyInFrame energyIn;
    const float* energy;
    const Motion* frameOfBound;
};

/// Of a set's bodies: how many have energies above 0, and how many leave.
using StepCounts = Sums<Index, 2>;

std::vector<StepCounts> countLeavers(const Segments& sets, const Leaves leaves) {
    return download(reduceSegments<StepCounts>(sets, [leaves] DEVICE(Index set, Index i) {
        return StepCounts{{leaves.energy[i] > 0 ? 1U : 0U, leaves(set, i) ? 1U : 0U}};
    }));
}

/// Where over a quarter of a set is unbound, the bodies beyond the highest quarter get an energy of 0, and stay for
/// now. Says whether there was such a set.
bool spareAllButAQuarter(const Segments& sets, const std::vector<StepCounts>& counts, const Buffer<float>& energies) {
    std::vector<Index> unboundCounts;
    bool isNeeded = false;
    for (Index set = 0; set < sets.count(); ++set)
        isNeeded |= unboundCounts.emplace_back(counts[set].value[0]) > sets.size(set) / 4;
    if (!isNeeded) return false;
    const Segments lists = Segments::ofSizes(unboundCounts);
    float* energy = energies.data();
    Buffer<Index> unbound = selectWhere(
        energies.size(), [energy] DEVICE(Index i) { return energy[i] > 0; }, lists.items());
    Buffer<u64> keys(unbound.size());
    forEachItem(lists, [energy, body = unbound.data(), key = keys.data()] DEVICE(Index set, Index k) {
        key[k] = descendingKey(set, energy[body[k]]);
    });
    sortPairs(keys, unbound, kMagnitudeBits + bitsFor(sets.count() - 1));
    forEachItem(lists, [energy, body = unbound.data(), listStart = lists.start(), start = sets.start()] DEVICE(
                           Index set, Index k) {
        if (k - listStart[set] >= (start[set + 1] - start[set]) / 4) energy[body[k]] = 0;
    });
    return true;
}

/// Who leaves in one step. As a rule the host waits once, for the counts.
struct Choice {
    Choice(const Bodies& bodies, const BodySource& source)
        : energyIn(bodies, source),
          energies(bodies.body.size()),
          frames(motionsOfBound(bodies, energyIn, meanMotions(bodies), energies)),
          counts(countLeavers(bodies.sets, leaves())) {
        if (!spareAllButAQuarter(bodies.sets, counts, energies)) return;
        frames = motionsOfBound(bodies, energyIn, {}, energies);
        counts = countLeavers(bodies.sets, leaves());
    }

    [[nodiscard]] Leaves leaves() const { return {energyIn, energies.data(), frames.data()}; }
    [[nodiscard]] Index leavers(Index set) const { return counts[set].value[1]; }

    EnergyInFrame energyIn;
    Buffer<float> energies;
    Buffer<Motion> frames;
    std::vector<StepCounts> counts;
};

/// What a step does to a set.
enum class Outcome : u8 {
    subtracted,  ///< it goes on, with the leavers taken out of its potentials
    summedAnew,  ///< it goes on, but so much has left that the old potentials' errors would count
    settled,
    undecided,
    dissolved
};

/// A set that is still being unbound.
struct Progress {
    Index original;  ///< its number at the start
    Index size;
    Index sizeAtSum;  ///< when its potentials were last summed anew
};

Outcome judge(const Progress& set, Index leavers, Index leastBound) {
    const Index size = set.size - leavers;
    if (size < leastBound) return Outcome::dissolved;
    if (leavers == 0) return Outcome::settled;
    if (size <= kSmallSet) return Outcome::undecided;
    return size < set.sizeAtSum / 3 * 2 ? Outcome::summedAnew : Outcome::subtracted;
}

/// Flags for the bodies of the sets that go on.
struct StepFlags {
    Buffer<u8> stays, isSubtracted;
};

/// Flags the bodies that stay and leave, and writes the results of the sets that end in this step.
StepFlags flagBodies(const Bodies& bodies, const Leaves test, const Buffer<Outcome>& outcomes,
                     const UnbindingResult& result) {
    StepFlags flags{Buffer<u8>(bodies.entry.size()), Buffer<u8>(bodies.entry.size())};
    forEachItem(bodies.sets, [test, outcomeOf = outcomes.data(), minusPotential = bodies.minusPotential.data(),
                              entry = bodies.entry.data(), stays = flags.stays.data(),
                              isSubtracted = flags.isSubtracted.data(), finalEnergy = result.energy.data(),
                              finalMinusPotential = result.minusPotential.data()] DEVICE(Index set, Index i) {
        const Outcome outcome = outcomeOf[set];
        const bool leaves = test(set, i);
        stays[i] = !leaves && (outcome == Outcome::subtracted || outcome == Outcome::summedAnew);
        isSubtracted[i] = leaves && outcome == Outcome::subtracted;
        if (outcome == Outcome::undecided && !leaves) finalEnergy[entry[i]] = UnbindingResult::kUndecided;
        if (outcome == Outcome::settled) {
            finalEnergy[entry[i]] = (test.energy[i] > 0 ? 0.0F : test.energy[i]) - test.energyIn.heat(i);
            finalMinusPotential[entry[i]] = minusPotential[i] > 0 ? minusPotential[i] : 0.0F;
        }
    });
    return flags;
}

/// The sets that go on after a step.
struct NextStep {
    std::vector<Progress> sets;
    std::vector<Index> numberBefore;
    std::vector<Index> start{0}, leaverStart{0};
    std::vector<u8> isSummedAnew;

    void add(Index number, const Progress& before, Index leavers, bool anew) {
        numberBefore.push_back(number);
        const Index size = before.size - leavers;
        sets.push_back({before.original, size, anew ? size : before.sizeAtSum});
        start.push_back(start.back() + size);
        leaverStart.push_back(leaverStart.back() + (anew ? 0 : leavers));
        isSummedAnew.push_back(anew ? 1 : 0);
    }
};

/// As gather() for ascending places, but a huge column is not held twice: it is compacted piece by piece.
template <class T>
void compact(Buffer<T>& values, const Buffer<Index>& places) {
    const std::size_t most = divideRoundingUp<std::size_t>(places.size(), 8);
    for (std::size_t first = 0; first < places.size(); first += most) {
        const Buffer<T> piece = gather(values, places.slice(first, std::min(most, places.size() - first)));
        copyWithin(values.data() + first, piece.data(), piece.bytes());
    }
    values = values.slice(0, places.size());
}

/// Keeps the bodies at `places`, which ascend. Few move in one launch, and many a column at a time.
void keepOnly(Bodies& bodies, const Buffer<Index>& places) {
    ISOHALO_ASSERT(std::ranges::is_sorted(download(places)));
    const std::size_t count = places.size();
    if (count >= kHugeSet) {
        compact(bodies.entry, places);
        compact(bodies.body, places);
        compact(bodies.motion, places);
        compact(bodies.minusPotential, places);
        return;
    }
    const Buffer<Index> entries = std::exchange(bodies.entry, Buffer<Index>(count));
    const Buffer<Body> before = std::exchange(bodies.body, Buffer<Body>(count));
    const Buffer<Motion> motions = std::exchange(bodies.motion, Buffer<Motion>(count));
    const Buffer<float> potentials = std::exchange(bodies.minusPotential, Buffer<float>(count));
    forEach(count,
            [place = places.data(), entry = bodies.entry.data(), oldEntry = entries.data(), body = bodies.body.data(),
             oldBody = before.data(), motion = bodies.motion.data(), oldMotion = motions.data(),
             minusPotential = bodies.minusPotential.data(), oldMinusPotential = potentials.data()] DEVICE(Index i) {
                const Index from = place[i];
                entry[i] = oldEntry[from];
                body[i] = oldBody[from];
                motion[i] = oldMotion[from];
                minusPotential[i] = oldMinusPotential[from];
            });
}

/// Keeps the stayers alone, and brings their potentials up to date.
void moveOn(Bodies& bodies, const BodySource& source, BoundingCubes& cubes, StepFlags flags, const NextStep& next,
            const Physics& physics) {
    Leavers leavers{{}, {}, next.leaverStart};
    {
        const Buffer<Index> leaving = selectFlagged(std::exchange(flags.isSubtracted, {}), next.leaverStart.back());
        leavers.body = gather(bodies.body, leaving);
        if (source.softenings().size() > 1) leavers.entry = gather(bodies.entry, leaving);
    }
    {
        const Buffer<Index> stayers = selectFlagged(std::exchange(flags.stays, {}), next.start.back());
        keepOnly(bodies, stayers);
    }
    if (next.sets.size() < bodies.sets.count()) cubes.keep(next.numberBefore);
    bodies.sets = Segments(next.start);
    subtractFromPotentials(bodies, source, leavers, cubes, physics);
    sumPotentialsByTree(bodies, source, cubes, next.isSummedAnew, physics);
}

}  // namespace

std::vector<Index> evaporateLarge(Bodies bodies, const BodySource& source, const Physics& physics, Index leastBound,
                                  UnbindingResult& result) {
    std::vector<Index> undecided(bodies.sets.count(), 0);
    std::vector<Progress> sets(bodies.sets.count());
    for (Index s = 0; s < sets.size(); ++s) sets[s] = {s, bodies.sets.size(s), bodies.sets.size(s)};
    BoundingCubes cubes(bodies, source);
    source.loadPositions(bodies);
    sumPotentialsByTree(bodies, source, cubes, std::vector<u8>(sets.size(), 1), physics);
    source.loadMotions(bodies);
    while (true) {
        Choice choice(bodies, source);
        std::vector<Outcome> outcomes;
        NextStep next;
        for (Index s = 0; s < sets.size(); ++s) {
            const Outcome outcome = outcomes.emplace_back(judge(sets[s], choice.leavers(s), leastBound));
            if (outcome == Outcome::undecided) undecided[sets[s].original] = sets[s].size - choice.leavers(s);
            if (outcome <= Outcome::summedAnew) next.add(s, sets[s], choice.leavers(s), outcome == Outcome::summedAnew);
        }
        if (next.sets.empty()) bodies.body = {};
        if (next.sets.size() < sets.size()) result.allocate();
        StepFlags flags = flagBodies(bodies, choice.leaves(), upload(outcomes), result);
        if (next.sets.empty()) return undecided;
        choice.energies = {};
        moveOn(bodies, source, cubes, std::move(flags), next, physics);
        sets.swap(next.sets);
    }
}

}  // namespace isohalo::BACKEND
