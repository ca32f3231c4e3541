#include "stream/fragments.hpp"

#include <algorithm>
#include <tuple>

#include "fof/friends.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr u8 kInCore = 1;
constexpr u8 kNearEdge = 2;

Buffer<u32> coordinatesOf(const Sample& sample, const LinkRule& rule, int axis) {
    std::vector<u32> all;
    all.reserve(sample.info().particleCount());
    for (const int type : rule.primaryTypes) {
        for (const KeptParticle& particle : sample.ofType(type))
            all.push_back(rule.grid.coordinate(axis, particle.position[axis]));
    }
    return upload(all);
}

/// A cube of the reach about a point meets at most two boxes along an axis, so its corners show them all.
Buffer<u8> placesInRegion(const Points& points, const Region& region, const LinkRule& rule) {
    return tabulate<u8>(points.count(), [at = points.view(), core = region.core(), all = region.all(), grid = rule.grid,
                                         lattice = rule.lattice, reach = rule.reach] DEVICE(Index i) {
        const Point point = at[i];
        const double position[3] = {grid.origin[0] + point.x / grid.axisScale[0],
                                    grid.origin[1] + point.y / grid.axisScale[1],
                                    grid.origin[2] + point.z / grid.axisScale[2]};
        if (core.find(lattice.keyAt(position)) != kNone) return kInCore;
        u32 low[3];
        u32 high[3];
        for (int axis = 0; axis < 3; ++axis) {
            low[axis] = lattice.indexAt(axis, position[axis] - reach);
            high[axis] = lattice.indexAt(axis, position[axis] + reach);
        }
        for (int corner = 0; corner < 8; ++corner) {
            const u64 box = lattice.key((corner & 1) != 0 ? high[0] : low[0], (corner & 2) != 0 ? high[1] : low[1],
                                        (corner & 4) != 0 ? high[2] : low[2]);
            if (all.find(box) == kNone) return kNearEdge;
        }
        return u8{0};
    });
}

/// Numbers the sets from 0, and returns the points' sets and places in their first order.
std::pair<std::vector<Index>, std::vector<u8>> linkAndPlace(Points points, const Region& region, const LinkRule& rule) {
    const Buffer<Index> sortedPlace = invert(sortAlongCurve(points));
    const Buffer<Index> roots = linkFriends(buildTree(points, rule.grid.aspect), points.count(), rule.linkSquared);
    const Buffer<u32> number =
        tabulate<u32>(roots.size(), [root = roots.data()] DEVICE(Index i) { return root[i] == i; });
    exclusiveScan(number);
    return {download(gather(gather(number, roots), sortedPlace)),
            download(gather(placesInRegion(points, region, rule), sortedPlace))};
}

}  // namespace

LinkedSets linkSample(const Sample& sample, const Region& region, const LinkRule& rule) {
    Points points{coordinatesOf(sample, rule, 0), coordinatesOf(sample, rule, 1), coordinatesOf(sample, rule, 2)};
    if (points.count() == 0) return {};
    LinkedSets linked;
    std::vector<u8> places;
    std::tie(linked.setOf, places) = linkAndPlace(std::move(points), region, rule);
    linked.sets.resize(*std::max_element(linked.setOf.begin(), linked.setOf.end()) + 1);
    std::size_t i = 0;
    for (const int type : rule.primaryTypes) {
        for (const KeptParticle& particle : sample.ofType(type)) {
            LinkedSet& set = linked.sets[linked.setOf[i]];
            ++set.size;
            set.firstInput = std::min(set.firstInput, particle.inputIndex);
            set.inCore = set.inCore || places[i] == kInCore;
            set.nearEdge = set.nearEdge || places[i] == kNearEdge;
            ++i;
        }
    }
    return linked;
}

}  // namespace isohalo::BACKEND
