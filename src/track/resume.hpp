// Sets a series of snapshots against the run in its folder.
#pragma once

#include "track/resumption.hpp"

namespace isohalo {

/// Collective. Changes no file. Throws InputError where the folder holds another run or a damaged one, unless the job
/// may replace that.
Resumption resumeRun(const RunFolder& folder, const std::vector<std::filesystem::path>& snapshots,
                     const OutputNames& names, const TrackJob& job);

}  // namespace isohalo
