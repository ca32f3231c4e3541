#include "pipeline/local_catalogue.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "backend/segments.hpp"
#include "domain/rows.hpp"
#include "pipeline/tables.hpp"

namespace isohalo::BACKEND {
namespace {

/// Where a group comes in the catalogue.
struct GroupOffsets {
    u64 row, firstId, firstSubhalo, firstNode;
};

/// What decides a group's offsets, and those of the groups after it.
struct GroupSortKey {
    i64 len;
    u64 lowestId;
    Index group, subhalos, nodes;
};

/// The catalogue's order. The centre and the mass decide only between repeated IDs.
HostVector<GroupSortKey> catalogueOrder(const HostVector<GroupRecord>& groups) {
    HostVector<GroupSortKey> keys = tabulateOnHost<GroupSortKey>(groups.size(), [&](Index g) {
        return GroupSortKey{groups[g].get<column::Len>(), groups[g].lowestId, g,
                            static_cast<Index>(groups[g].get<column::SubhaloCount>()), groups[g].nodeCount};
    });
    sortOnHost(keys, [&](const GroupSortKey& a, const GroupSortKey& b) {
        return std::tie(b.len, a.lowestId, groups[a.group].get<column::CentreOfMass>(),
                        groups[a.group].get<column::Mass>(),
                        a.group) < std::tie(a.len, b.lowestId, groups[b.group].get<column::CentreOfMass>(),
                                            groups[b.group].get<column::Mass>(), b.group);
    });
    return keys;
}

/// The offsets of each group, and last the totals.
HostVector<GroupOffsets> offsetsOfGroups(const HostVector<GroupSortKey>& order) {
    HostVector<GroupOffsets> offsets(order.size() + 1);
    GroupOffsets& next = offsets.back() = {};
    for (const GroupSortKey& key : order) {
        offsets[key.group] = next;
        next = {next.row + 1, next.firstId + key.len, next.firstSubhalo + key.subhalos, next.firstNode + key.nodes};
    }
    return offsets;
}

void writeTables(Job& job, LocalCatalogue& all, const HostVector<GroupSortKey>& order,
                 const HostVector<GroupOffsets>& offsets, bool withSubhalos) {
    HostVector<u64> firstSubhalo(order.size());
    for (const GroupSortKey& key : order) firstSubhalo[key.group] = key.subhalos;
    std::exclusive_scan(firstSubhalo.begin(), firstSubhalo.end(), firstSubhalo.begin(), u64{0});
    auto groups = tabulateOnHost<GroupRecord>(order.size(), [&](Index row) { return all.groups[order[row].group]; });
    all.groups = HostVector<GroupRecord>();
    HostVector<SubhaloRecord> subhalos(all.subhalos.size());
    forEachOnHost(order.size(), [&](Index row) {
        const Index group = order[row].group;
        std::copy_n(all.subhalos.data() + firstSubhalo[group], order[row].subhalos,
                    subhalos.data() + offsets[group].firstSubhalo);
    });
    all.subhalos = HostVector<SubhaloRecord>();
    HostVector<NodeRecord> nodes(all.nodes.size());
    std::vector<Index> nodeCounts(order.size());
    for (const GroupSortKey& key : order) nodeCounts[key.group] = key.nodes;
    for (std::size_t group = 0, first = 0; group < order.size(); first += nodeCounts[group++])
        std::copy_n(all.nodes.data() + first, nodeCounts[group], nodes.data() + offsets[group].firstNode);
    assignRows({groups.data(), groups.size()}, {subhalos.data(), subhalos.size()}, {nodes.data(), nodes.size()});
    if (job.growsGroupTrees()) writeNodes(job.request.sink, {nodes.data(), nodes.size()}, job.options);
    writeHalos(job.request.sink, {groups.data(), groups.size()}, {subhalos.data(), subhalos.size()},
               job.physics.typeCount, job.fields, withSubhalos);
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

Buffer<u64> idRows(const MeasuredBatch& batch, const GroupOffsets* offsets) {
    return tabulateMembers(
        batch, [offsets] DEVICE(Index group, Index first, Index i) { return offsets[group].firstId + (i - first); });
}

Buffer<u64> groupRows(const MeasuredBatch& batch, const GroupOffsets* offsets) {
    return tabulateMembers(batch, [offsets] DEVICE(Index group, Index, Index) { return offsets[group].row; });
}

/// The rows of the members' subhalos or nodes, from their places within their groups.
Buffer<u64> rowsWithin(const MeasuredBatch& batch, const GroupOffsets* offsets, bool ofNodes) {
    const Buffer<Index> ranks = (ofNodes ? batch.node : batch.subhalo).load();
    return tabulateMembers(batch, [offsets, ofNodes, rank = ranks.data()] DEVICE(Index group, Index, Index i) {
        return rank[i] == kNone ? ~u64{0}
                                : (ofNodes ? offsets[group].firstNode : offsets[group].firstSubhalo) + rank[i];
    });
}

}  // namespace

void writeCatalogue(Job& job, LocalCatalogue found, bool withSubhalos, Summary& summary) {
    Domain& domain = job.domain;
    const std::vector<std::size_t> counts = gatherOne(domain.ranks, found.groups.size());
    const std::size_t firstOwn = std::reduce(counts.begin(), counts.begin() + domain.ranks.rank());
    const std::size_t own = found.groups.size();
    found.groups = domain.replicate(std::move(found.groups));
    found.subhalos = domain.replicate(std::move(found.subhalos));
    found.nodes = domain.replicate(std::move(found.nodes));
    if (job.growsGroupTrees()) summary.treeNodes = found.nodes.size();
    const HostVector<GroupSortKey> order = catalogueOrder(found.groups);
    const HostVector<GroupOffsets> allOffsets = offsetsOfGroups(order);
    summary.groups = found.groups.size();
    summary.subhalos = found.subhalos.size();
    summary.groupedParticles = allOffsets.back().firstId;
    summary.largestGroup = order.empty() ? 0 : order.front().len;
    if (job.writes()) writeTables(job, found, order, allOffsets, withSubhalos);

    const Buffer<GroupOffsets> ownOffsets = upload(std::span(allOffsets.data() + firstOwn, own));
    const auto write = [&](const Column& column, u64 total, auto addBatch) {
        Rows rows(domain, total);
        std::size_t first = 0;
        for (const MeasuredBatch& batch : found.batches) {
            addBatch(rows, batch, ownOffsets.data() + first);
            first += batch.groupStart.size() - 1;
        }
        rows.write(job.request.sink, column);
    };
    write({"IDs/ID", 1, "1", "members, group by group: its subhalos in order, most bound first, then the rest by ID",
           std::vector<u64>()},
          summary.groupedParticles, [](Rows& rows, const MeasuredBatch& batch, const GroupOffsets* offsets) {
              rows.add(idRows(batch, offsets), batch.id.load());
          });
    if (!job.options.particles) return;
    write({"Particles/Group", 1, "1", "row of /Group; -1 for none", std::vector<i64>()}, summary.particles,
          [](Rows& rows, const MeasuredBatch& batch, const GroupOffsets* offsets) {
              rows.add(batch.row.load(), groupRows(batch, offsets));
          });
    if (job.growsGroupTrees()) {
        write({"Particles/Node", 1, "1", "row of /IsoDen; -1 for none", std::vector<i64>()}, summary.particles,
              [](Rows& rows, const MeasuredBatch& batch, const GroupOffsets* offsets) {
                  rows.add(batch.row.load(), rowsWithin(batch, offsets, true));
              });
    }
    if (!withSubhalos && !job.request.withTree) return;
    write({"Particles/Subhalo", 1, "1", "row of /Subhalo; -1 for none", std::vector<i64>()}, summary.particles,
          [&](Rows& rows, const MeasuredBatch& batch, const GroupOffsets* offsets) {
              if (withSubhalos) rows.add(batch.row.load(), rowsWithin(batch, offsets, false));
          });
}

}  // namespace isohalo::BACKEND
