#include "pipeline/local_catalogue.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "backend/segments.hpp"
#include "domain/rows.hpp"

namespace isohalo::BACKEND {
namespace {

/// Where a group comes in the catalogue.
struct GroupOffsets {
    u64 row, firstId, firstSubhalo;
};

/// What decides a group's seat, and those after it.
struct GroupSortKey {
    i64 len;
    u64 lowestId;
    Index group, subhalos;
};

/// The catalogue's order. The centre and the mass decide only between repeated IDs.
HostVector<GroupSortKey> catalogueOrder(const HostVector<GroupRecord>& groups) {
    HostVector<GroupSortKey> claims = tabulateOnHost<GroupSortKey>(groups.size(), [&](Index g) {
        return GroupSortKey{groups[g].len, groups[g].lowestId, g, groups[g].subhaloCount};
    });
    sortOnHost(claims, [&](const GroupSortKey& a, const GroupSortKey& b) {
        return std::tie(b.len, a.lowestId, groups[a.group].centreOfMass, groups[a.group].mass, a.group) <
               std::tie(a.len, b.lowestId, groups[b.group].centreOfMass, groups[b.group].mass, b.group);
    });
    return claims;
}

/// By group, with one more for the end.
HostVector<GroupOffsets> seatGroups(const HostVector<GroupSortKey>& order) {
    HostVector<GroupOffsets> seats(order.size() + 1);
    GroupOffsets& next = seats.back() = {};
    for (const GroupSortKey& claim : order) {
        seats[claim.group] = next;
        next = {next.row + 1, next.firstId + claim.len, next.firstSubhalo + claim.subhalos};
    }
    return seats;
}

void writeTables(Job& job, LocalCatalogue& all, const HostVector<GroupSortKey>& order,
                 const HostVector<GroupOffsets>& seats, bool withSubhalos) {
    HostVector<u64> firstSubhalo(order.size());
    for (const GroupSortKey& claim : order) firstSubhalo[claim.group] = claim.subhalos;
    std::exclusive_scan(firstSubhalo.begin(), firstSubhalo.end(), firstSubhalo.begin(), u64{0});
    const auto groups =
        tabulateOnHost<GroupRecord>(order.size(), [&](Index row) { return all.groups[order[row].group]; });
    all.groups = HostVector<GroupRecord>();
    writeGroups(job.request.sink, {groups.data(), groups.size()}, job.physics, withSubhalos);
    if (!withSubhalos) return;
    HostVector<SubhaloRecord> subhalos(all.subhalos.size());
    forEachOnHost(order.size(), [&](Index row) {
        const Index group = order[row].group;
        std::copy_n(all.subhalos.data() + firstSubhalo[group], order[row].subhalos,
                    subhalos.data() + seats[group].firstSubhalo);
    });
    all.subhalos = HostVector<SubhaloRecord>();
    writeSubhalos(job.request.sink, {groups.data(), groups.size()}, {subhalos.data(), subhalos.size()}, job.physics);
}

/// The array of f(a member's group, that group's first member, the member).
template <class Function>
Buffer<u64> tabulateMembers(const MeasuredBatch& batch, Function f) {
    const Segments groups(batch.groupStart);
    Buffer<u64> values(groups.items());
    forEachItem(groups, [f, start = groups.start(), value = values.data()] DEVICE(Index group, Index i) {
        value[i] = f(group, start[group], i);
    });
    return values;
}

Buffer<u64> idRows(const MeasuredBatch& batch, const GroupOffsets* seat) {
    return tabulateMembers(
        batch, [seat] DEVICE(Index group, Index first, Index i) { return seat[group].firstId + (i - first); });
}

Buffer<u64> groupRows(const MeasuredBatch& batch, const GroupOffsets* seat) {
    return tabulateMembers(batch, [seat] DEVICE(Index group, Index, Index) { return seat[group].row; });
}

Buffer<u64> subhaloRows(const MeasuredBatch& batch, const GroupOffsets* seat) {
    const Buffer<Index> ranks = batch.subhalo.load();
    return tabulateMembers(batch, [seat, rank = ranks.data()] DEVICE(Index group, Index, Index i) {
        return rank[i] == kNone ? ~u64{0} : seat[group].firstSubhalo + rank[i];
    });
}

}  // namespace

void writeCatalogue(Job& job, LocalCatalogue found, bool withSubhalos, Summary& summary) {
    Domain& domain = job.domain;
    const std::vector<std::size_t> counts = gatherOne(domain.ranks, found.groups.size());
    const std::size_t firstOwn = std::reduce(counts.begin(), counts.begin() + domain.ranks.rank());
    const std::size_t own = found.groups.size();
    found.groups = domain.allGather(std::move(found.groups));
    found.subhalos = domain.allGather(std::move(found.subhalos));
    const HostVector<GroupSortKey> order = catalogueOrder(found.groups);
    const HostVector<GroupOffsets> seats = seatGroups(order);
    summary.groups = found.groups.size();
    summary.subhalos = found.subhalos.size();
    summary.groupedParticles = seats.back().firstId;
    summary.largestGroup = order.empty() ? 0 : order.front().len;
    if (job.writes()) writeTables(job, found, order, seats, withSubhalos);

    const Buffer<GroupOffsets> ownSeats = upload(std::span(seats.data() + firstOwn, own));
    const auto write = [&](const Column& column, u64 total, auto addBatch) {
        Rows rows(domain, total);
        std::size_t first = 0;
        for (const MeasuredBatch& batch : found.batches) {
            addBatch(rows, batch, ownSeats.data() + first);
            first += batch.groupStart.size() - 1;
        }
        rows.write(job.request.sink, column);
    };
    write({"IDs/ID", 1, "1", "members, group by group: its subhalos in order, most bound first, then the rest by ID",
           std::vector<u64>()},
          summary.groupedParticles, [](Rows& rows, const MeasuredBatch& batch, const GroupOffsets* seat) {
              rows.add(idRows(batch, seat), batch.id.load());
          });
    if (!job.options.particles) return;
    write({"Particles/Group", 1, "1", "row of /Group; -1 for none", std::vector<i64>()}, summary.particles,
          [](Rows& rows, const MeasuredBatch& batch, const GroupOffsets* seat) {
              rows.add(batch.row.load(), groupRows(batch, seat));
          });
    if (!withSubhalos && !job.request.withTree) return;
    write({"Particles/Subhalo", 1, "1", "row of /Subhalo; -1 for none", std::vector<i64>()}, summary.particles,
          [&](Rows& rows, const MeasuredBatch& batch, const GroupOffsets* seat) {
              if (withSubhalos) rows.add(batch.row.load(), subhaloRows(batch, seat));
          });
}

}  // namespace isohalo::BACKEND
