#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "isohalo/finder.hpp"

namespace isohalo {

struct TrackOptions {
    int fullEvery = 0;       ///< frames from one full find to the next; 0 to follow the frames' spacing
    bool overwrite = false;  ///< starts afresh in a folder that holds another run
};

/// Throws InputError, naming the option, at a value that makes no sense.
void validate(const TrackOptions& options);

struct TrackedFrame {
    std::filesystem::path snapshot;
    std::filesystem::path catalogue;
    double time = 0;
    bool full = false;  ///< a full find, and not an update
    std::uint64_t subhalos = 0;
};

struct TrackSummary {
    /// Particles, groups and subhalos are the last frame's. Times are sums over the frames. `counts` has frames,
    /// full_finds, updates, roll_backs, frames_resumed and tracks.
    Summary summary;
    std::vector<TrackedFrame> frames;  ///< by time
};

/// Follows subhalos through snapshots, which may be given in any order. Writes into `folder` a catalogue for each,
/// with SubhaloTrackID and SubhaloDescendant, and Rockstar's out_N.list and DescScales.txt. Work that an earlier call
/// left there is resumed or extended. With several ranks all of them call it, and the first one writes.
TrackSummary track(const std::vector<std::filesystem::path>& snapshots, const std::filesystem::path& folder,
                   const TrackOptions& options = {}, const InputOptions& input = {}, const FinderOptions& finder = {},
                   const RunOptions& run = {});

}  // namespace isohalo
