#include "pipeline/findings.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "binding/segments.hpp"
#include "domain/rows.hpp"

namespace isohalo::BACKEND {
namespace {

/// Where a group comes in the catalogue.
struct Seat {
    u64 row, firstId, firstSubhalo;
};

/// What decides a group's seat, and those after it.
struct Claim {
    i64 len;
    u64 lowestId;
    Index group, subhalos;
};

/// The catalogue's order. The centre and the mass decide only between repeated IDs.
HostVector<Claim> catalogueOrder(const HostVector<GroupRecord>& groups) {
    HostVector<Claim> claims = tabulateOnHost<Claim>(groups.size(), [&](Index g) {
        return Claim{groups[g].len, groups[g].lowestId, g, groups[g].subhaloCount};
    });
    sortOnHost(claims, [&](const Claim& a, const Claim& b) {
        return std::tie(b.len, a.lowestId, groups[a.group].centreOfMass, groups[a.group].mass, a.group) <
               std::tie(a.len, b.lowestId, groups[b.group].centreOfMass, groups[b.group].mass, b.group);
    });
    return claims;
}

/// By group, with one more for the end.
HostVector<Seat> seatGroups(const HostVector<Claim>& order) {
    HostVector<Seat> seats(order.size() + 1);
    Seat& next = seats.back() = {};
    for (const Claim& claim : order) {
        seats[claim.group] = next;
        next = {next.row + 1, next.firstId + claim.len, next.firstSubhalo + claim.subhalos};
    }
    return seats;
}

void writeTables(Job& job, Findings& all, const HostVector<Claim>& order, const HostVector<Seat>& seats,
                 bool withSubhalos) {
    HostVector<u64> firstSubhalo(order.size());
    for (const Claim& claim : order) firstSubhalo[claim.group] = claim.subhalos;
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
Buffer<u64> tabulateMembers(const BatchFindings& batch, Function f) {
    const Segments groups(batch.groupStart);
    Buffer<u64> values(groups.items());
    forEachItem(groups, [f, start = groups.start(), value = values.data()] DEVICE(Index group, Index i) {
        value[i] = f(group, start[group], i);
    });
    return values;
}

Buffer<u64> idRows(const BatchFindings& batch, const Seat* seat) {
    return tabulateMembers(
        batch, [seat] DEVICE(Index group, Index first, Index i) { return seat[group].firstId + (i - first); });
}

Buffer<u64> groupRows(const BatchFindings& batch, const Seat* seat) {
    return tabulateMembers(batch, [seat] DEVICE(Index group, Index, Index) { return seat[group].row; });
}

Buffer<u64> subhaloRows(const BatchFindings& batch, const Seat* seat) {
    const Buffer<Index> ranks = batch.subhalo.load();
    return tabulateMembers(batch, [seat, rank = ranks.data()] DEVICE(Index group, Index, Index i) {
        return rank[i] == kNone ? ~u64{0} : seat[group].firstSubhalo + rank[i];
    });
}

}  // namespace

void writeFindings(Job& job, Findings findings, bool withSubhalos, Summary& summary) {
    Team& team = job.team;
    const std::vector<std::size_t> counts = gatherOne(team.ranks, findings.groups.size());
    const std::size_t firstOwn = std::reduce(counts.begin(), counts.begin() + team.ranks.rank());
    const std::size_t own = findings.groups.size();
    findings.groups = team.pool(std::move(findings.groups));
    findings.subhalos = team.pool(std::move(findings.subhalos));
    const HostVector<Claim> order = catalogueOrder(findings.groups);
    const HostVector<Seat> seats = seatGroups(order);
    summary.groups = findings.groups.size();
    summary.subhalos = findings.subhalos.size();
    summary.groupedParticles = seats.back().firstId;
    summary.largestGroup = order.empty() ? 0 : order.front().len;
    if (job.writes()) writeTables(job, findings, order, seats, withSubhalos);

    const Buffer<Seat> ownSeats = upload(std::span(seats.data() + firstOwn, own));
    const auto write = [&](const Column& column, u64 total, auto addBatch) {
        Rows rows(team, total);
        std::size_t first = 0;
        for (const BatchFindings& batch : findings.batches) {
            addBatch(rows, batch, ownSeats.data() + first);
            first += batch.groupStart.size() - 1;
        }
        rows.write(job.request.sink, column);
    };
    write({"IDs/ID", 1, "1", "members, group by group: its subhalos in order, most bound first, then the rest by ID",
           std::vector<u64>()},
          summary.groupedParticles, [](Rows& rows, const BatchFindings& batch, const Seat* seat) {
              rows.add(idRows(batch, seat), batch.id.load());
          });
    if (!job.options.particles) return;
    write({"Particles/Group", 1, "1", "row of /Group; -1 for none", std::vector<i64>()}, summary.particles,
          [](Rows& rows, const BatchFindings& batch, const Seat* seat) {
              rows.add(batch.row.load(), groupRows(batch, seat));
          });
    if (!withSubhalos && !job.request.withTree) return;
    write({"Particles/Subhalo", 1, "1", "row of /Subhalo; -1 for none", std::vector<i64>()}, summary.particles,
          [&](Rows& rows, const BatchFindings& batch, const Seat* seat) {
              if (withSubhalos) rows.add(batch.row.load(), subhaloRows(batch, seat));
          });
}

}  // namespace isohalo::BACKEND
