#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "isohalo/finder.hpp"

namespace isohalo {

struct TrackOptions {
    int fullEvery = 0;       ///< frames from one full find to the next; 0 to follow the frames' spacing
    bool overwrite = false;  ///< replaces another run in the folder, or a damaged one
    int files = 0;  ///< of each catalogue, which then lies in groups_NNN; 0 for one, or many from 2^31 particles
    // Further files for each frame; an empty path asks for none. The frame's number goes before the extension. A path
    // without an extension is a folder, in which the files get their usual names.
    std::filesystem::path groupCsv{};
    std::filesystem::path subhaloCsv{};
    std::filesystem::path sortedSnapshot{};
    std::filesystem::path offsets{};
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

/// Follows subhalos through snapshots, which may be given in any order, or by the folder that holds them. Writes into
/// `folder` a catalogue for each, with SubhaloTrackID and SubhaloDescendant, and Rockstar's out_N.list and
/// DescScales.txt. Work that an earlier call left there is resumed or extended, also without its snapshots. With
/// several ranks all of them call it, and all must see the folder.
TrackSummary track(const std::vector<std::filesystem::path>& snapshots, const std::filesystem::path& folder,
                   const TrackOptions& options = {}, const InputOptions& input = {}, const FinderOptions& finder = {},
                   const RunOptions& run = {});

}  // namespace isohalo
