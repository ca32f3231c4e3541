#include "isoden/climb.hpp"

namespace isohalo::BACKEND {

Ladders::Ladders(const HaloTree& tree) {
    const Index count = tree.size();
    const auto size = [&](Index node) { return node - tree.firstBelow[node]; };
    HostVector<Index> largestChild(count, kNone);
    HostVector<Index> pathLength(count, 1);  // from a halo down to a leaf
    for (Index halo = 0; halo < count; ++halo) {
        const Index parent = tree.parent[halo];
        if (parent == kNone || (largestChild[parent] != kNone && size(largestChild[parent]) >= size(halo))) continue;
        largestChild[parent] = halo;
        pathLength[parent] = pathLength[halo] + 1;
    }
    HostVector<Index> place(count);
    HostVector<Rung> rungs(count);
    for (Index halo = count, used = 0; halo-- > 0;) {
        const Index parent = tree.parent[halo];
        if (parent != kNone && largestChild[parent] == halo) {
            place[halo] = place[parent] - 1;
            rungs[place[halo]] = rungs[place[parent]];
        } else {
            used += pathLength[halo];
            place[halo] = used - 1;
            rungs[place[halo]] = {used - pathLength[halo], place[halo], parent == kNone ? kNone : place[parent], halo};
        }
        rungs[place[halo]].halo = halo;
    }
    start_ = relabel(upload(tree.nodeOfPeak), upload(place));
    rungs_ = upload(rungs);
    const auto join = tabulateOnHost<Height>(count, [&](Index rung) { return tree.join[rungs[rung].halo]; });
    joinDensity_ = upload(tabulateOnHost<float>(count, [&](Index rung) { return join[rung].density; }));
    join_ = upload(join);
}

Buffer<Index> Ladders::climb(const Buffer<Index>& peaks, HeightsView heights) const {
    return tabulate<Index>(peaks.size(), [heights, peak = peaks.data(), start = start_.data(), rungs = rungs_.data(),
                                          joinDensity = joinDensity_.data(), join = join_.data()] DEVICE(Index i) {
        const float density = heights.density[i];
        const auto passes = [&](Index rung) {
            const float overlap = joinDensity[rung];
            return overlap != density ? overlap > density : !isDenser(heights[i], join[rung]);
        };
        Index rung = start[peak[i]];
        if (rung == kNone) return kNone;
        if (!passes(rung)) return rungs[rung].halo;
        while (passes(rungs[rung].top)) rung = rungs[rung].above;
        // Bisecting the whole path, all particles on it take the same number of steps, and at first the same ones.
        Index found = rungs[rung].bottom;
        for (Index span = rungs[rung].top - found + 1; span > 1; span -= span / 2) {
            found += span / 2 * static_cast<Index>(passes(found + span / 2 - 1));
        }
        return rungs[found > rung ? found : rung].halo;
    });
}

}  // namespace isohalo::BACKEND
