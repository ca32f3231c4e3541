#include "isoden/climb.hpp"

namespace isohalo::BACKEND {

Ladders::Ladders(const HaloTree& tree) {
    const Index count = tree.size();
    const auto size = [&](Index node) { return node - tree.firstBelow[node]; };
    HostVector<Index> largestChild = tree.lastChildren();
    HostVector<Index> pathLength(count, 0);  // from a halo down to a leaf
    for (Index halo = 0; halo < count; ++halo) {
        pathLength[halo] = pathLength[largestChild[halo]] + 1;
        if (tree.parent[halo] == kNone) continue;
        Index& largest = largestChild[tree.parent[halo]];
        largest = choose(size(halo) > size(largest), halo, largest);
    }
    HostVector<Index> top(count);  // of each halo's path
    HostVector<Index> place(count);
    for (Index halo = count, used = 0; halo-- > 0;) {
        const Index parent = tree.parent[halo];
        if (parent == kNone) {
            top[halo] = halo;
            place[halo] = (used += pathLength[halo]) - 1;
            continue;
        }
        const bool continuesPath = largestChild[parent] == halo;
        used += choose(continuesPath, 0, pathLength[halo]);
        top[halo] = choose(continuesPath, top[parent], halo);
        place[halo] = choose(continuesPath, place[parent], used) - 1;
    }
    HostVector<Rung> rungs(count);
    forEachOnHost(count, [&](Index halo) {
        const Index end = top[halo];
        const Index parent = tree.parent[end];
        rungs[place[halo]] = {place[end] + 1 - pathLength[end], place[end], parent == kNone ? kNone : place[parent],
                              halo};
    });
    start_ = relabel(upload(tree.nodeOfPeak), upload(place));
    rungs_ = upload(rungs);
    const auto join = tabulateOnHost<DensityKey>(count, [&](Index rung) { return tree.join[rungs[rung].halo]; });
    joinDensity_ = upload(tabulateOnHost<float>(count, [&](Index rung) { return join[rung].density; }));
    join_ = upload(join);
}

Buffer<Index> Ladders::climb(const Buffer<Index>& peaks, DensityKeys keys) const {
    return tabulate<Index>(peaks.size(), [keys, peak = peaks.data(), start = start_.data(), rungs = rungs_.data(),
                                          joinDensity = joinDensity_.data(), join = join_.data()] DEVICE(Index i) {
        const float density = keys.density[i];
        const auto passes = [&](Index rung) {
            const float overlap = joinDensity[rung];
            return overlap != density ? overlap > density : !isDenser(keys[i], join[rung]);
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
