#include "binding/evaporation.hpp"
#include "binding/tile.hpp"

namespace isohalo::BACKEND {
namespace {

void sumDepthsDirectly(const Bodies& bodies, float softening2) {
    forEachTile(bodies.sets, [body = bodies.body.data(), depth = bodies.depth.data(), start = bodies.sets.start(),
                              softening2] DEVICE(Chunk place) {
        Tile tile(body, place, softening2);
        tile.addRun(start[place.segment], start[place.segment + 1]);
        tile.finish([&](auto i, float sum) { depth[i] = sum; });
    });
}

/// One warp's work on one set. A body that has left stays in place with an infinite depth, so it is never chosen again.
struct Evaporator {
    const Index* start;
    const Index* entry;
    const Body* body;
    const Motion* motion;
    float* depth;
    float* finalEnergy;
    float* finalDepth;
    float softening2;
    Index leastBound;

    /// Takes `gone` out of every depth, and finds the highest energy above 0; of equal ones, the last.
    [[nodiscard]] DEVICE Index updateAndChoose(Index first, Index end, const Body gone, const Motion mean) const {
        PerLane<float> highest(0.0F);
        PerLane<Index> place(0);
        lanes::onRangeInStep(first, end, [&](auto lane, auto i) {
            const Body& own = body[i];
            const float left =
                fmaf(-gone.mass, inverseRoot(softenedSquare(own.x, own.y, own.z, gone, softening2)), depth[i]);
            depth[i] = left;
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
            lanes::once([&] { depth[leaver] = INFINITY; });
        }
        const Motion mean = meanMotion(total);
        lanes::onRange(first, end, [&](auto /*lane*/, auto i) {
            if (depth[i] == INFINITY) return;
            // The last body of a set is at rest and at no depth, but for rounding.
            const float energy = energyOf(motion[i], mean, depth[i]);
            finalEnergy[entry[i]] = energy < 0 ? energy : 0.0F;
            finalDepth[entry[i]] = depth[i] > 0 ? depth[i] : 0.0F;
        });
    }
};

}  // namespace

void evaporateSmall(Bodies bodies, const BodySource& source, const Physics& physics, Index leastBound,
                    const Fates& fates) {
    source.loadPlaces(bodies);
    source.loadMotions(bodies);
    bodies.depth = Buffer<float>(bodies.body.size());
    const float softening2 = softeningSquared(physics);
    sumDepthsDirectly(bodies, softening2);
    forEachOnLanes(bodies.sets.count(),
                   Evaporator{bodies.sets.start(), bodies.entry.data(), bodies.body.data(), bodies.motion.data(),
                              bodies.depth.data(), fates.energy.data(), fates.depth.data(), softening2, leastBound});
}

}  // namespace isohalo::BACKEND
