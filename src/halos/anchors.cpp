#include "halos/anchors.hpp"

#include "octree/hilbert.hpp"
#include "octree/neighbours.hpp"

namespace isohalo::BACKEND {
namespace {

/// For each of some members, all the members of its group.
RankRanges groupsAround(const Segments& groups, const Buffer<Index>& chosen) {
    RankRanges ranges{Buffer<Index>(chosen.size()), Buffer<Index>(chosen.size())};
    forEach(chosen.size(), [member = chosen.data(), start = groups.start(), groupCount = groups.count(),
                            first = ranges.first.data(), count = ranges.count.data()] DEVICE(Index k) {
        const Index group = partitionPoint(0, groupCount, [&](Index g) { return start[g + 1] <= member[k]; });
        first[k] = start[group];
        count[k] = start[group + 1] - start[group];
    });
    return ranges;
}

}  // namespace

Buffer<Index> nearestAmong(const Members& members, const Buffer<Index>& queries, const Buffer<Index>& donors,
                           float reach, Aspect aspect) {
    Buffer<Index> nearest = filled<Index>(queries.size(), 0xff);
    if (queries.empty() || donors.empty()) return nearest;
    Points asking = gather(members.particles.points(), queries), points = gather(members.particles.points(), donors);
    const Buffer<Index> askingOrder = sortAlongCurve(asking);
    // Members are sorted by group and then by ID, so a donor's place among them serves as its rank.
    const Buffer<Index> ranks = gather(donors, sortAlongCurve(points));
    const RankRanges ownGroups = groupsAround(members.groups, gather(queries, askingOrder));
    scatter(nearestRanks(buildTree(points, aspect), ranks, asking, reach, ownGroups), askingOrder, nearest);
    return nearest;
}

Buffer<Index> anchorsOf(const Members& members, unsigned types, float reach, Aspect aspect) {
    const Buffer<u8>& typeOf = members.particles.get<field::Type>();
    if (typeOf.empty()) return {};
    const auto ofTypes = [&](unsigned bits) { return selectWhere(typeOf.size(), TypeTest{typeOf.data(), bits, 0}); };
    const Buffer<Index> others = ofTypes(~types);
    if (others.empty()) return {};
    Buffer<Index> anchors = sequence(typeOf.size());
    scatter(nearestAmong(members, others, ofTypes(types), reach, aspect), others, anchors);
    return anchors;
}

}  // namespace isohalo::BACKEND
