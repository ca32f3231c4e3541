#include "isoden/group_peaks.hpp"

#include "isoden/chains.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

Buffer<Index> groupOfEachMember(const Segments& groups) {
    Buffer<Index> all(groups.items());
    forEachItem(groups, [group = all.data()] DEVICE(Index g, Index i) { group[i] = g; });
    return all;
}

/// From the order of IDs to that of groups, and within each group to that of isDenser.
Buffer<Index> orderByGroupAndDensity(Buffer<Index> byId, const Buffer<Index>& groups, const Buffer<float>& densities,
                                     Index groupCount) {
    Buffer<u64> keys =
        tabulate<u64>(byId.size(), [which = byId.data(), group = groups.data(), density = densities.data()] DEVICE(
                                       Index i) { return descendingKey(group[which[i]], density[which[i]]); });
    sortPairs(keys, byId, kMagnitudeBits + bitsFor(groupCount));
    return byId;
}

Overlaps withinGroups(const Overlaps& overlaps, const Buffer<Index>& groupOfPeak) {
    const Buffer<Index> kept =
        selectWhere(overlaps.pairs.size(), [pair = overlaps.pairs.data(), group = groupOfPeak.data()] DEVICE(Index i) {
            return group[pair[i] >> 32] == group[static_cast<Index>(pair[i])];
        });
    return {gather(overlaps.pairs, kept), gather(overlaps.ranks, kept)};
}

/// Finds each group's saddles, and counts their peaks from the group's first.
void splitSaddles(GroupPeaks& groups) {
    HostVector<Saddle>& saddles = groups.saddles;
    const std::vector<Index>& firstPeak = groups.firstPeak;
    groups.firstSaddle.resize(firstPeak.size());
    forEachOnHost(firstPeak.size(), [&](Index g) {
        groups.firstSaddle[g] = partitionPoint(0, saddles.size(), [&](Index s) { return saddles[s].a < firstPeak[g]; });
    });
    forEachOnHost(firstPeak.size() - 1, [&](Index g) {
        for (Index s = groups.firstSaddle[g]; s < groups.firstSaddle[g + 1]; ++s)
            saddles[s] = {saddles[s].key, saddles[s].a - firstPeak[g], saddles[s].b - firstPeak[g]};
    });
}

}  // namespace

GroupSlopes findGroupPeaks(const Particles& members, const Segments& groups, const CurvePlaces& curve,
                           const Buffer<float>& density, const Buffer<float>& linkRadius, Aspect aspect,
                           bool idsRepeat) {
    GroupSlopes slopes;
    slopes.groups.firstPeak = slopes.groups.firstSaddle = std::vector<Index>(groups.count() + 1);
    // A secondary particle has no link radius, but a NaN.
    slopes.member =
        selectWhere(linkRadius.size(), [radius = linkRadius.data()] DEVICE(Index i) { return radius[i] >= 0; });
    if (slopes.member.empty()) return slopes;
    Buffer<Index> group = gather(groupOfEachMember(groups), slopes.member);
    const Buffer<Index> firstRankOfGroup = segmentStarts(group, groups.count());
    Buffer<Index> byRank = curve.orderOf(slopes.member);  // as yet, where each point was
    group = gather(group, byRank);
    slopes.member = gather(slopes.member, byRank);
    slopes.points = gather(members.points(), slopes.member);
    slopes.density = gather(density, slopes.member);
    slopes.id = gather(members.get<field::Id>(), slopes.member);
    byRank = idsRepeat ? orderById(slopes.id, slopes.points, true) : invert(byRank);
    byRank = orderByGroupAndDensity(std::move(byRank), group, slopes.density, groups.count());

    DensityField field{buildTree(slopes.points, aspect), gather(linkRadius, slopes.member), invert(byRank),
                       gather(firstRankOfGroup, group)};
    const Chains chains = followChains(field, denserNeighbours(field, false), byRank);
    field.firstRank = {};
    const Buffer<Index> groupOfPeak = gather(std::exchange(group, {}), chains.ends);
    slopes.peakOf = chains.endOf;
    slopes.peakMember = gather(slopes.member, chains.ends);
    const HostVector<ChainEnd> ends = downloadLong(describeEnds(chains, slopes.keys(), 0));
    slopes.groups.peaks = {tabulateOnHost<DensityKey>(ends.size(), [&](Index i) { return ends[i].key; }),
                           tabulateOnHost<float>(ends.size(), [&](Index i) { return ends[i].lowest; })};
    slopes.groups.firstPeak = download(segmentStarts(groupOfPeak, groups.count()));

    const Index peaks = chains.ends.count();
    const Overlaps overlaps =
        spanningOverlaps(withinGroups(densestOverlaps(field, slopes.peakOf, peaks), groupOfPeak), peaks);
    slopes.groups.saddles = downloadLong(saddlesOf(overlaps, byRank, slopes.keys()));
    splitSaddles(slopes.groups);
    return slopes;
}

}  // namespace isohalo::BACKEND
