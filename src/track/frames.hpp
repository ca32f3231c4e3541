// The snapshots of a series in order of time, and which of them get a full find.
#pragma once

#include <filesystem>
#include <vector>

#include "core/portable.hpp"
#include "isohalo/track.hpp"

namespace isohalo {

struct Frame {
    std::filesystem::path path;
    SnapshotInfo info;
    int number = 0;       ///< in the names of its files
    u64 fingerprint = 0;  ///< of its header and first particles, so that a series can be moved; on the first rank
    bool full = true;
    bool followsClosely = false;  ///< the frame before is near enough for its subhalos to be carried over

    [[nodiscard]] std::string catalogueName() const;
    [[nodiscard]] std::string listName() const;
};

/// Collective. Opens each snapshot in turn. Throws InputError where they cannot be frames of one run, and
/// OutOfMemory where one cannot fit. The device of `run` must be chosen.
std::vector<Frame> orderFrames(const std::vector<std::filesystem::path>& paths, const InputOptions& input,
                               const FinderOptions& finder, const RunOptions& run);

/// What is decided for a frame depends on no frame after it, but that the last one gets a full find. So a longer series
/// repeats the schedule of a shorter one.
void scheduleFrames(std::vector<Frame>& frames, const TrackOptions& options, double dynamicalTime, Observer* observer);

/// Of a halo at 200 times the critical density, in e-folds of the scale factor: R / V is a tenth of 1 / H.
inline constexpr double kDynamicalEFolds = 0.1;

/// A hash of some text that is the same on every machine.
u64 fingerprintOf(std::string_view text);

}  // namespace isohalo
