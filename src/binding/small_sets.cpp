#include "binding/evaporation.hpp"
#include "binding/tile.hpp"
#include "core/assert.hpp"

namespace isohalo::BACKEND {
namespace {

void sumPotentialsDirectly(const Bodies& bodies, float softening2) {
    forEachTile(bodies.sets, [body = bodies.body.data(), minusPotential = bodies.minusPotential.data(),
                              start = bodies.sets.start(), softening2] DEVICE(Chunk place) {
        Tile tile(body, place, softening2);
        tile.addRun(start[place.segment], start[place.segment + 1]);
        tile.finish([&](auto i, float sum) { minusPotential[i] = sum; });
    });
}

/// One warp's work on one set. A body that has left keeps its place, with an infinite minusPotential, so that it is
/// never chosen again.
struct Evaporator {
    const Index* start;
    const Index* entry;
    const Body* body;
    const Motion* motion;
    float* minusPotential;
    float* finalEnergy;
    float* finalMinusPotential;
    float softening2;
    Index leastBound;

    /// Takes `gone` out of every potential, and finds the highest energy above 0; of equal ones, the last.
    [[nodiscard]] DEVICE Index updateAndChoose(Index first, Index end, const Body gone, const Motion mean) const {
        PerLane<float> highest(0.0F);
        PerLane<Index> place(0);
        lanes::onRangeInStep(first, end, [&](auto lane, auto i) {
            const Body& own = body[i];
            const float left =
                fmaf(-gone.mass, inverseRoot(softenedSquare(own.x, own.y, own.z, gone, softening2)), minusPotential[i]);
            minusPotential[i] = left;
            const float energy = energyOf(motion[i], mean, left);
            const float before = highest[lane];
            const Index placeBefore = place[lane];
            place[lane] = energy >= before ? static_cast<Index>(i) : placeBefore;
            highest[lane] = energy >= before ? energy : before;
        });
        PerLane<Greatest> best;
        lanes::onEach([&](auto lane) { best[lane] = Greatest::of(fabsf(highest[lane]), ~place[lane]); });
        const Greatest top = lanes::fold(best, [](Greatest a, Greatest b) { return Greatest::join(a, b); });
        return top.value() > 0 ? ~top.place() : kNone;
    }

    DEVICE void operator()(Index set) const {
        const Index first = start[set];
        const Index end = start[set + 1];
        auto total = joinRange<Momentum>(first, end, [&](auto i) { return momentumOf(body[i].mass, motion[i]); });
        Body gone{0, 0, 0, 0};
        for (Index count = end - first;; --count) {
            if (count < leastBound) return;
            const Index leaver = updateAndChoose(first, end, gone, meanMotion(total));
            if (leaver == kNone || count == 1) break;
            gone = body[leaver];
            total = Momentum::join(total, momentumOf(-gone.mass, motion[leaver]));
            lanes::once([&] { minusPotential[leaver] = INFINITY; });
        }
        const Motion mean = meanMotion(total);
        lanes::onRange(first, end, [&](auto /*lane*/, auto i) {
            if (minusPotential[i] == INFINITY) return;
            // The last body of a set is at rest and has no potential, but for rounding.
            const float energy = energyOf(motion[i], mean, minusPotential[i]);
            finalEnergy[entry[i]] = energy < 0 ? energy : 0.0F;
            finalMinusPotential[entry[i]] = minusPotential[i] > 0 ? minusPotential[i] : 0.0F;
        });
    }
};

}  // namespace

void evaporateSmall(Bodies bodies, const BodySource& source, const Physics& physics, Index leastBound,
                    const UnbindingResult& result) {
    for (Index set = 0; set < bodies.sets.count(); ++set) ISOHALO_ASSERT(bodies.sets.size(set) <= kSmallSet);
    source.loadPositions(bodies);
    source.loadMotions(bodies);
    bodies.minusPotential = Buffer<float>(bodies.body.size());
    const float softening2 = softeningSquared(physics);
    sumPotentialsDirectly(bodies, softening2);
    forEachOnLanes(bodies.sets.count(),
                   Evaporator{bodies.sets.start(), bodies.entry.data(), bodies.body.data(), bodies.motion.data(),
                              bodies.minusPotential.data(), result.energy.data(), result.minusPotential.data(),
                              softening2, leastBound});
}

}  // namespace isohalo::BACKEND
