#pragma once

#include <thread>

#include "track/series.hpp"

namespace isohalo {

/// Opens the snapshots of a run's searches, and reads this rank's share of the next one while a search goes on.
class ReadAhead {
public:
    explicit ReadAhead(const TrackJob& job) : job_(job) {}

    /// Collective. The frame's snapshot, with as much as has been read of it by now.
    std::unique_ptr<Snapshot> take(const Frame& frame);
    /// Collective. The next take() must be of this frame.
    void start(const Frame& frame);

private:
    const TrackJob& job_;
    std::filesystem::path nextPath_;
    std::unique_ptr<Snapshot> next_;
    std::vector<std::jthread> readers_;  ///< after next_, so that they end before it does
};

}  // namespace isohalo
