#include <algorithm>
#include <numeric>

#include "binding/evaporation.hpp"
#include "binding/tile.hpp"
#include "core/assert.hpp"

namespace isohalo::BACKEND {
namespace {

/// A set of up to this size is left to one warp.
constexpr Index kSetOfOneWarp = 192;

/// The bodies' softenings, in squared steps.
struct SofteningColumn {
    DEVICE float operator()(Index i) const { return own != nullptr ? own[i] : common; }

    const float* own;  ///< null where all have `common`
    float common;
};

/// Each body's heat is taken off its minusPotential, so that the Evaporator's loop needs no further column.
void sumPotentialsDirectly(const Bodies& bodies, const BodySource::View source, const SofteningColumn softening) {
    forEachTile(bodies.sets,
                [source, softening, body = bodies.body.data(), entry = bodies.entry.data(),
                 minusPotential = bodies.minusPotential.data(), start = bodies.sets.start()] DEVICE(Chunk place) {
                    Tile tile(body, place, softening);
                    if (softening.own != nullptr) {
                        tile.addMixedRun(start[place.segment], start[place.segment + 1], softening.own);
                    } else {
                        tile.addRun(start[place.segment], start[place.segment + 1]);
                    }
                    tile.finish([&](auto i, float sum) { minusPotential[i] = sum - source.heat(entry[i]); });
                });
}

/// One crew's work on one set. A body that has left keeps its place, with an infinite minusPotential, so that it is
/// never chosen again.
struct Evaporator {
    const Index* setOfItem;
    const Index* start;
    const Index* entry;
    const Body* body;
    const Motion* motion;
    float* minusPotential;
    float* finalEnergy;
    float* finalMinusPotential;
    BodySource::View source;
    SofteningColumn softening;
    Index leastBound;

    /// Takes `gone` out of every potential, and finds the highest energy above 0; of equal ones, the last.
    template <class Softening>
    [[nodiscard]] DEVICE Index updateAndChoose(const Crew& crew, Index first, Index end, const Body gone,
                                               const Motion mean, Softening ofPair) const {
        PerLane<float> highest(0.0F);
        PerLane<Index> place(0);
        crew.onRangeInStep(first, end, [&](auto lane, auto i) {
            const Body& own = body[i];
            const float left =
                fmaf(-gone.mass, inverseRoot(softenedSquare(own.x, own.y, own.z, gone, ofPair(i))), minusPotential[i]);
            minusPotential[i] = left;
            const float energy = energyOf(motion[i], mean, left);
            const float before = highest[lane];
            const Index placeBefore = place[lane];
            place[lane] = energy >= before ? static_cast<Index>(i) : placeBefore;
            highest[lane] = energy >= before ? energy : before;
        });
        PerLane<u64> best;
        lanes::onEach([&](auto lane) { best[lane] = Greatest::of(fabsf(highest[lane]), ~place[lane]).key; });
        const Greatest top{crew.greatest(best)};
        return top.value() > 0 ? ~top.place() : kNone;
    }

    DEVICE void operator()(Index item, const Crew& crew) const {
        const Index set = setOfItem[item];
        const Index first = start[set];
        const Index end = start[set + 1];
        auto total = joinRange<Momentum>(first, end, [&](auto i) { return momentumOf(body[i].mass, motion[i]); });
        Body gone{0, 0, 0, 0};
        float ofGone = softening.common;
        const float* own = softening.own;
        for (Index count = end - first;; --count) {
            if (count < leastBound) return;
            const Motion mean = meanMotion(total);
            const Index leaver =
                own != nullptr ? updateAndChoose(crew, first, end, gone, mean,
                                                 [=](std::size_t i) { return largerOf(own[i], ofGone); })
                               : updateAndChoose(crew, first, end, gone, mean, [=](std::size_t) { return ofGone; });
            if (leaver == kNone || count == 1) break;
            gone = body[leaver];
            ofGone = softening(leaver);
            total = Momentum::join(total, momentumOf(-gone.mass, motion[leaver]));
            crew.onLaneOf(leaver - first, [&] { minusPotential[leaver] = INFINITY; });
        }
        const Motion mean = meanMotion(total);
        crew.onRange(first, end, [&](auto /*lane*/, auto i) {
            if (minusPotential[i] == INFINITY) return;
            // The last body of a set is at rest and has no potential, but for rounding.
            const float withoutHeat = minusPotential[i] + source.heat(entry[i]);
            const float energy = energyOf(motion[i], mean, withoutHeat);
            finalEnergy[entry[i]] = energy < 0 ? energy : 0.0F;
            finalMinusPotential[entry[i]] = withoutHeat > 0 ? withoutHeat : 0.0F;
        });
    }
};

}  // namespace

void evaporateSmall(Bodies bodies, const BodySource& source, Index leastBound, const UnbindingResult& result) {
    for (Index set = 0; set < bodies.sets.count(); ++set) ISOHALO_ASSERT(bodies.sets.size(set) <= kSmallSet);
    source.loadPositions(bodies);
    source.loadMotions(bodies);
    bodies.minusPotential = Buffer<float>(bodies.body.size());
    const Buffer<float> softenings = tabulate<float>(
        source.softenings().size() > 1 ? bodies.entry.size() : 0,
        [own = source.ownSoftening(), entry = bodies.entry.data()] DEVICE(Index i) { return own(entry[i]); });
    const SofteningColumn softening{softenings.empty() ? nullptr : softenings.data(), source.softenings().front()};
    sumPotentialsDirectly(bodies, source.view(), softening);
    std::vector<Index> order(bodies.sets.count());
    std::iota(order.begin(), order.end(), 0);
    const auto firstSmall = std::stable_partition(order.begin(), order.end(),
                                                  [&](Index set) { return bodies.sets.size(set) > kSetOfOneWarp; });
    const Buffer<Index> onDevice = upload(order);
    forEachOnCrews(order.size(), firstSmall - order.begin(),
                   Evaporator{onDevice.data(), bodies.sets.start(), bodies.entry.data(), bodies.body.data(),
                              bodies.motion.data(), bodies.minusPotential.data(), result.energy.data(),
                              result.minusPotential.data(), source.view(), softening, leastBound});
}

}  // namespace isohalo::BACKEND
