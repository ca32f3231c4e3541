// The work of `track` on one batch.
#pragma once

#include "pipeline/host_groups.hpp"
#include "track/found_ahead.hpp"
#include "track/local_tracks.hpp"

namespace isohalo {

struct BatchOfTracks {
    const BatchSetup& setup;
    LocalTracks tracks;  ///< by set, and then by ID
    int frame;
    bool isFirstFrame, isFullFind, followsClosely;
    std::function<void(TrackedBatch)> keep;
    FoundAhead& ahead;
};

// followBatch() measures the groups with their tracks' subhalos. seedsOfBatch() gives the entries of the satellites
// that `find` has, and fills `ahead` unless that is null.
namespace cpu {
struct Members;
MeasuredBatch followBatch(Members members, const Branches& branches, BatchOfTracks batch);
HostVector<SourceEntry> seedsOfBatch(Members members, const Branches& branches, const BatchSetup& setup,
                                     FoundAhead* ahead);
}  // namespace cpu
namespace gpu {
struct Members;
MeasuredBatch followBatch(Members members, const Branches& branches, BatchOfTracks batch);
HostVector<SourceEntry> seedsOfBatch(Members members, const Branches& branches, const BatchSetup& setup,
                                     FoundAhead* ahead);
}  // namespace gpu

// The same for one of the host's batches.
MeasuredBatch followOnHost(HostGroups& host, Index number, const Branches& branches, BatchOfTracks batch);
HostVector<SourceEntry> seedsOnHost(HostGroups& host, Index number, const Branches& branches, const BatchSetup& setup);

}  // namespace isohalo
