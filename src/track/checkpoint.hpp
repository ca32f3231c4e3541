// The record, in the output folder, of what a run is for and how far it has come. A frame is entered only when its
// files are in place, and the record is replaced whole, so it is true whenever the run is killed.
#pragma once

#include <filesystem>
#include <vector>

#include "track/frames.hpp"

namespace isohalo {

class Checkpoint {
public:
    /// Takes up the folder's earlier run where that had the same options and its frames were the first of these.
    /// Otherwise throws InputError, or with `overwrite` removes that run's files.
    Checkpoint(std::filesystem::path folder, const std::vector<Frame>& frames, u64 optionsFingerprint, bool overwrite);

    /// The frames that need no more work. The last of them had a full find.
    [[nodiscard]] std::size_t done() const { return trackCounts_.size(); }
    /// The tracks that have begun in those frames.
    [[nodiscard]] i64 trackCount() const { return trackCounts_.empty() ? 0 : trackCounts_.back(); }
    /// Enters the frames up to the full find at `last`.
    void finish(std::size_t last, i64 trackCount);

private:
    void save() const;

    std::filesystem::path folder_;
    const std::vector<Frame>& frames_;
    u64 options_;
    std::vector<i64> trackCounts_;
};

inline constexpr const char* kScalesName = "DescScales.txt";

}  // namespace isohalo
