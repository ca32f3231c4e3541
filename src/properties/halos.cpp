#include "properties/halos.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "properties/sphere_sums.hpp"
#include "properties/summation.hpp"

namespace isohalo::BACKEND {
namespace {

/// Where a subhalo comes in its group.
struct SubhaloPlace {
    Index rank;
    Index firstPlace;  ///< of its members in Halos::order
};

auto rankKey(const SubhaloRecord& subhalo) {
    return std::tuple(-subhalo.get<column::Mass>(), subhalo.get<column::MostBoundId>(), hashOf(subhalo.centre));
}

struct Ranking {
    std::vector<SubhaloPlace> places;  ///< by set
    std::vector<Index> unbound;        ///< members of each group
};

/// Fills in the subhalos of `halos`, and what their groups take from them.
Ranking rankSubhalos(Halos& halos, const Segments& groups, const Subhalos& subhalos, const MeasuredSubhalos& measured,
                     std::size_t width) {
    const HostVector<SubhaloRecord>& records = measured.records;
    std::vector<Index> first(groups.count() + 1);  // of each group's sets in `byGroup`
    for (const Index group : subhalos.group) ++first[group];
    std::partial_sum(first.begin(), first.end(), first.begin());
    std::vector<Index> byGroup(records.size());
    for (auto set = static_cast<Index>(records.size()); set-- > 0;) byGroup[--first[subhalos.group[set]]] = set;

    Ranking ranking{std::vector<SubhaloPlace>(records.size()), std::vector<Index>(groups.count())};
    halos.subhalos.resize(records.size());
    halos.subhaloRows.resize(measured.rows.size());
    forEachOnHost(groups.count(), [&](Index g) {
        Index* own = byGroup.data() + first[g];
        const Index count = first[g + 1] - first[g];
        std::sort(own, own + count, [&](Index a, Index b) { return rankKey(records[a]) < rankKey(records[b]); });
        SubhaloRecord* ranked = halos.subhalos.data() + first[g];
        Index place = groups.hostStart()[g];
        for (Index rank = 0; rank < count; ++rank) {
            ranked[rank] = records[own[rank]];
            std::copy_n(measured.rows.data() + own[rank] * width, width,
                        halos.subhaloRows.data() + (first[g] + rank) * width);
            ranking.places[own[rank]] = {rank, place};
            place += subhalos.sets.size(own[rank]);
        }
        ranking.unbound[g] = groups.hostStart()[g + 1] - place;
        for (Index rank = 0; rank < count; ++rank) {
            const Index parent = subhalos.parent[own[rank]];
            if (parent != kNone) ranked[rank].get<column::ParentRank>() = ranking.places[parent].rank;
        }
        GroupRecord& group = halos.groups[g];
        group.get<column::SubhaloCount>() = count;
        if (count == 0) return;
        group.get<column::GroupPos>() = ranked->get<column::SubhaloPos>();
        group.centre = ranked->centre;
    });
    return ranking;
}

void placeBoundMembers(const Halos& halos, const BoundSets& sets, const std::vector<SubhaloPlace>& places) {
    const Segments segments(sets.start);
    const Buffer<SubhaloPlace> onDevice = upload(places);
    forEachItem(segments, [member = sets.member.data(), start = segments.start(), place = onDevice.data(),
                           order = halos.order.data(), subhalo = halos.subhalo.data()] DEVICE(Index set, Index k) {
        order[place[set].firstPlace + (k - start[set])] = member[k];
        subhalo[member[k]] = place[set].rank;
    });
}

/// Each group's unbound members end its part of the order.
void placeUnboundMembers(const Halos& halos, const Segments& groups, const std::vector<Index>& counts) {
    const Segments rests = Segments::ofSizes(counts);
    const Buffer<Index> unbound =
        selectWhere(groups.items(), [rank = halos.subhalo.data()] DEVICE(Index i) { return rank[i] == kNone; });
    forEachItem(rests, [member = unbound.data(), restStart = rests.start(), groupStart = groups.start(),
                        order = halos.order.data()] DEVICE(Index g, Index k) {
        order[groupStart[g + 1] - (restStart[g + 1] - k)] = member[k];
    });
}

HostVector<double> rowsOfGroups(const Members& members, std::span<const GroupRecord> groups, const Physics& physics,
                                const RowPlan& plan) {
    HostVector<double> rows = plan.blankRows(groups.size());
    for (const Region& region : plan.regions) {
        if (region.scope != scope::kGroup) continue;
        const auto whole = [&](Index g) { return Aperture{groups[g].centre, INFINITY}; };
        measureRegion(region, {members.particles, members.groups, physics},
                      tabulateOnHost<Aperture>(groups.size(), whole), rows);
    }
    return rows;
}

}  // namespace

Halos measureHalos(const Members& members, const Subhalos& subhalos, const Physics& physics, const PropertyPlan& plan) {
    const MeasuredSubhalos measured = measureSubhalos(members.particles, subhalos.sets, physics, plan.subhalos);
    const Index count = members.particles.count();
    Halos halos{measureGroups(members, physics), {}, Buffer<Index>(count), filled<Index>(count, 0xff)};
    const Ranking ranking = rankSubhalos(halos, members.groups, subhalos, measured, plan.subhalos.width);
    halos.groupRows = rowsOfGroups(members, halos.groups, physics, plan.groups);
    placeBoundMembers(halos, subhalos.sets, ranking.places);
    placeUnboundMembers(halos, members.groups, ranking.unbound);
    if (hasSphereColumn(plan.groups, kSatelliteShare))
        halos.satellites = satelliteMembers(members, halos.subhalo, halos.groups, physics);
    for (const SubhaloPlace& place : ranking.places) halos.rankOfSet.push_back(place.rank);
    return halos;
}

}  // namespace isohalo::BACKEND
