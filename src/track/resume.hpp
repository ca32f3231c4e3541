// What a job can take over from the run in its folder.
#pragma once

#include <set>

#include "track/run_folder.hpp"
#include "track/series.hpp"

namespace isohalo {

struct Resumption {
    /// All frames, numbered and scheduled, and the intact files of those that are done.
    Checkpoint run;
    std::size_t done = 0;  ///< frames that need no search; the last of them has a state, unless the format is 1
    /// The files that the job may replace, or remove once it has no use for them. Whole only on the first rank.
    std::set<std::filesystem::path> owned;
    std::vector<RunFile> earlierExports;  ///< which are removed only with a run that is replaced
    std::string earlierText;              ///< of the checkpoint
};

/// Collective. Changes no file. Throws InputError where the folder holds another run or a damaged one, unless the job
/// may replace that.
Resumption resumeRun(const RunFolder& folder, const std::vector<std::filesystem::path>& snapshots,
                     const OutputNames& names, const TrackJob& job);

}  // namespace isohalo
