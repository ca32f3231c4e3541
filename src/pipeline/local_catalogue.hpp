#pragma once

#include "isoden/node_record.hpp"
#include "pipeline/job.hpp"
#include "properties/columns.hpp"

namespace isohalo::BACKEND {

/// What is left of a batch of groups once it is measured.
struct MeasuredBatch {
    std::vector<Index> groupStart;
    Stored<u64> id;         ///< in the order of /IDs, which keeps each member within its group
    Stored<u64> row;        ///< only for /Particles
    Stored<Index> subhalo;  ///< only for /Particles: the rank of each member's subhalo
    Stored<Index> node{};   ///< only for /Particles with --halo-tree groups: each member's node within its group's tree
};

/// A rank's groups, batch by batch.
struct LocalCatalogue {
    std::vector<MeasuredBatch> batches;
    HostVector<GroupRecord> groups;
    HostVector<SubhaloRecord> subhalos;
    HostVector<NodeRecord> nodes;  ///< group by group, with --halo-tree groups

    // Records may wait on disk, so a later pass reaches them only through these two.
    [[nodiscard]] std::size_t batchCount() const { return batches.size(); }
    /// Calls `update` once with the groups of a batch, and keeps what it changes. Ranks differ in their batches: past
    /// batchCount() there are no groups, so `update` may be collective.
    void withGroups(std::size_t batch, const std::function<void(std::span<GroupRecord>)>& update) {
        if (batch >= batches.size()) return update({});
        std::size_t first = 0;
        for (std::size_t before = 0; before < batch; ++before) first += batches[before].groupStart.size() - 1;
        update({groups.data() + first, batches[batch].groupStart.size() - 1});
    }
};

/// Fills the groups' spherical masses, from the particles of all parts.
void measureSpheres(Job& job, LocalCatalogue& found);

/// Sorts the groups, and writes /Group, /Subhalo, /IDs and their columns of /Particles. Fills the summary's counts.
void writeCatalogue(Job& job, LocalCatalogue found, bool withSubhalos, Summary& summary);

}  // namespace isohalo::BACKEND
