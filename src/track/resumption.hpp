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

enum class Condition : u64 { intact, missing, damaged };
Condition conditionOf(const RunFile& recorded, const std::filesystem::path& path);

/// As a checkpoint of this format has it.
u64 fingerprintOfOptions(const TrackJob& job, int format);

/// Where no checkpoint lists them: the states, the lists that `track` wrote, and the catalogues of those.
std::set<std::filesystem::path> recognisedFiles(const RunFolder& folder);
void claimFiles(const Checkpoint& earlier, const OutputNames& names, Resumption& resumed);
/// Those in the folder, of frames that are given up.
void claimExports(Resumption& resumed, std::size_t firstFrame);

/// Records the job's options, and schedules the frames that are not done. They must be numbered.
void planSearches(Resumption& resumed, const TrackJob& job);

}  // namespace isohalo
