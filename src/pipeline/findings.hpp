#pragma once

#include "halos/records.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// What is left of a batch of groups once it is measured.
struct BatchFindings {
    std::vector<Index> groupStart;
    Stored<u64> id;         ///< in the order of /IDs, which keeps each member within its group
    Stored<u64> row;        ///< only for /Particles
    Stored<Index> subhalo;  ///< the same
};

/// A rank's groups, batch by batch.
struct Findings {
    std::vector<BatchFindings> batches;
    HostVector<GroupRecord> groups;
    HostVector<SubhaloRecord> subhalos;
};

/// Fills the groups' spherical masses, from the particles of all parts.
void measureSpheres(Job& job, Findings& findings);

/// Sorts the groups, and writes /Group, /Subhalo, /IDs and their columns of /Particles. Fills the summary's counts.
void writeFindings(Job& job, Findings findings, bool withSubhalos, Summary& summary);

}  // namespace isohalo::BACKEND
