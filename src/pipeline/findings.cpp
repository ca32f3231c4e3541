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

/// The catalogue's order. The centre and the mass decide only between repeated IDs.
bool comesFirst(const GroupRecord& a, const GroupRecord& b) {
    return std::tie(b.len, a.lowestId, a.centreOfMass, a.mass) < std::tie(a.len, b.lowestId, b.centreOfMass, b.mass);
}

std::vector<Seat> seatGroups(const std::vector<GroupRecord>& groups) {
    std::vector<Index> order(groups.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](Index a, Index b) { return comesFirst(groups[a], groups[b]); });
    std::vector<Seat> seats(groups.size());
    Seat next{};
    for (const Index group : order) {
        seats[group] = next;
        next = {next.row + 1, next.firstId + groups[group].len, next.firstSubhalo + groups[group].subhaloCount};
    }
    return seats;
}

/// Moves each record to its row, in place.
template <class Record>
void moveToRows(std::vector<Record>& records, std::vector<u64> rows) {
    for (std::size_t i = 0; i < records.size(); ++i) {
        while (rows[i] != i) {
            std::swap(records[i], records[rows[i]]);
            std::swap(rows[i], rows[rows[i]]);
        }
    }
}

void writeTables(Job& job, Findings& all, const std::vector<Seat>& seats, bool withSubhalos) {
    std::vector<u64> groupRows;
    std::vector<u64> subhaloRows;
    for (std::size_t group = 0; group < seats.size(); ++group) {
        groupRows.push_back(seats[group].row);
        for (u64 rank = 0; rank < all.groups[group].subhaloCount; ++rank)
            subhaloRows.push_back(seats[group].firstSubhalo + rank);
    }
    moveToRows(all.groups, std::move(groupRows));
    moveToRows(all.subhalos, std::move(subhaloRows));
    writeGroups(job.request.sink, all.groups, job.physics, withSubhalos);
    if (withSubhalos) writeSubhalos(job.request.sink, all.groups, all.subhalos, job.physics);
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
    const std::vector<Seat> seats = seatGroups(findings.groups);
    summary.groups = findings.groups.size();
    summary.subhalos = findings.subhalos.size();
    for (const GroupRecord& group : findings.groups) {
        summary.groupedParticles += group.len;
        summary.largestGroup = std::max<u64>(summary.largestGroup, group.len);
    }
    if (job.writes()) writeTables(job, findings, seats, withSubhalos);

    const Buffer<Seat> ownSeats = upload(std::span(seats).subspan(firstOwn, own));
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
