#include "isoden/climb.hpp"

#include "core/assert.hpp"

namespace isohalo::BACKEND {
namespace {

/// A halo in its place on its path.
struct Link {
    Index halo;
    Index above;  ///< the place of its parent, which within a path is the next; kNone at a root
    float density;
    u32 idLow, idHigh;
};

/// The place of each halo. A parent's path comes before its children's.
HostVector<Index> placesOnPaths(const HaloTree& tree) {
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
    HostVector<Index> place(count);
    for (Index halo = count, used = 0; halo-- > 0;) {
        const Index parent = tree.parent[halo];
        if (parent == kNone) {
            place[halo] = (used += pathLength[halo]) - 1;
            continue;
        }
        const bool continuesPath = largestChild[parent] == halo;
        used += choose(continuesPath, 0, pathLength[halo]);
        place[halo] = choose(continuesPath, place[parent], used) - 1;
    }
    return place;
}

Buffer<HeavyPaths::PathNode> nodesOnPaths(const Buffer<Link>& links, Index paths) {
    const Buffer<Index> tops = selectWhere(
        links.size(), [link = links.data()] DEVICE(Index at) { return link[at].above != at + 1; }, paths);
    return tabulate<HeavyPaths::PathNode>(links.size(), [link = links.data(), top = tops.data(),
                                                         paths] DEVICE(Index at) {
        const Index path = partitionPoint(0, paths, [&](Index k) { return top[k] < at; });
        return HeavyPaths::PathNode{path > 0 ? top[path - 1] + 1 : 0, top[path], link[top[path]].above, link[at].halo};
    });
}

/// Fills in the keys and their densities.
void unpackJoins(const Link* link, const Point* point, const Buffer<DensityKey>& keys, float* density) {
    forEach(keys.size(), [=, key = keys.data()] DEVICE(Index at) {
        density[at] = link[at].density;
        key[at] = {link[at].density, point != nullptr ? point[at] : Point{},
                   u64{link[at].idHigh} << 32 | link[at].idLow};
    });
}

}  // namespace

HeavyPaths::HeavyPaths(const HaloTree& tree, bool idsRepeat, const Uploader& send)
    : joinDensity_(tree.size()), join_(tree.size()) {
    const HostVector<Index> place = placesOnPaths(tree);
    HostVector<Link> links(tree.size());
    HostVector<Point> points(idsRepeat ? tree.size() : 0);
    forEachOnHost(tree.size(), [&](Index halo) {
        const DensityKey& join = tree.join[halo];
        const Index parent = tree.parent[halo];
        links[place[halo]] = {halo, parent == kNone ? kNone : place[parent], join.density, static_cast<u32>(join.id),
                              static_cast<u32>(join.id >> 32)};
        if (idsRepeat) points[place[halo]] = join.point;
    });
    Index paths = 0;  // each ends in a leaf
    for (Index halo = 0; halo < tree.size(); ++halo) paths += tree.isLeaf(halo) ? 1 : 0;
    const auto sent = [&]<class T>(const HostVector<T>& table) {
        if (table.empty()) return Buffer<T>();
        return send({reinterpret_cast<const u32*>(table.data()), table.size() * sizeof(T) / sizeof(u32)})
            .template as<T>();
    };
    start_ = sent(tabulateOnHost<Index>(tree.nodeOfPeak.size(), [&](Index peak) {
        return tree.nodeOfPeak[peak] == kNone ? kNone : place[tree.nodeOfPeak[peak]];
    }));
    const Buffer<Link> onPaths = sent(links);
    nodes_ = nodesOnPaths(onPaths, paths);
    unpackJoins(onPaths.data(), sent(points).data(), join_, joinDensity_.data());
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
