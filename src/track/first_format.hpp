// A folder that release 0.1 wrote has no state and no checksums. Both are made from its catalogues, on one rank.
#pragma once

#include <span>

#include "track/checkpoint.hpp"

namespace isohalo {

/// Gives the frames what their catalogues tell, and lists those as the run's files. One that is not a sound catalogue
/// of this run is listed with no bytes, so that it then counts as damaged.
void completeFirstFormat(Checkpoint& run, const std::filesystem::path& folder);

/// Writes the state of the last of `frames`.
void rebuildState(std::span<const Frame> frames, const std::filesystem::path& folder,
                  const std::filesystem::path& stem);

}  // namespace isohalo
