#include "isoden/climb.hpp"

#include "core/assert.hpp"

namespace isohalo::BACKEND {

HeavyPaths::HeavyPaths(const HaloTree& tree) {
    const Index count = tree.size();
    const auto size = [&](Index node) { return node - tree.firstBelow[node]; };
    HostVector<Index> largestChild = tree.lastChildren();
    HostVector<Index> pathLength(count, 0);  // from a halo down to a leaf
    for (Index halo = 0; halo < count; ++halo) {
        pathLength[halo] = pathLength[largestChild[halo]] + 1;
        if (tree.parent[halo] == kNone) continue;
        ISOHALO_ASSERT(tree.parent[halo] > halo);
        Index& largest = largestChild[tree.parent[halo]];
        largest = choose(size(halo) > size(largest), halo, largest);
    }
    HostVector<Index> top(count);  // the last halo of each halo's path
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
    HostVector<PathNode> nodes(count);
    forEachOnHost(count, [&](Index halo) {
        const Index end = top[halo];
        const Index parent = tree.parent[end];
        nodes[place[halo]] = {place[end] + 1 - pathLength[end], place[end], parent == kNone ? kNone : place[parent],
                              halo};
    });
    start_ = relabel(upload(tree.nodeOfPeak), upload(place));
    nodes_ = upload(nodes);
    const auto join = tabulateOnHost<DensityKey>(count, [&](Index at) { return tree.join[nodes[at].halo]; });
    joinDensity_ = upload(tabulateOnHost<float>(count, [&](Index at) { return join[at].density; }));
    join_ = upload(join);
}

Buffer<Index> HeavyPaths::climb(const Buffer<Index>& peaks, DensityKeys keys) const {
    return tabulate<Index>(peaks.size(), [keys, peak = peaks.data(), start = start_.data(), nodes = nodes_.data(),
                                          joinDensity = joinDensity_.data(), join = join_.data()] DEVICE(Index i) {
        const float density = keys.density[i];
        const auto passes = [&](Index at) {
            const float overlap = joinDensity[at];
            return overlap != density ? overlap > density : !isDenser(keys[i], join[at]);
        };
        Index at = start[peak[i]];
        if (at == kNone) return kNone;
        if (!passes(at)) return nodes[at].halo;
        while (passes(nodes[at].top)) at = nodes[at].above;
        // Bisecting the whole path, all particles on it take the same number of steps, and at first the same ones.
        Index found = nodes[at].bottom;
        for (Index span = nodes[at].top - found + 1; span > 1; span -= span / 2) {
            found += span / 2 * static_cast<Index>(passes(found + span / 2 - 1));
        }
        return nodes[found > at ? found : at].halo;
    });
}

}  // namespace isohalo::BACKEND
