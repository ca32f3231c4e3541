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
};

/// Fills the groups' spherical masses, from the particles of all parts.
void measureSpheres(Job& job, LocalCatalogue& found);

/// Sorts the groups, and writes /Group, /Subhalo, /IDs and their columns of /Particles. Fills the summary's counts.
void writeCatalogue(Job& job, LocalCatalogue found, bool withSubhalos, Summary& summary);

}  // namespace isohalo::BACKEND
