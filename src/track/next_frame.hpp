// Sets a frame from memory against the run in its folder. No earlier frame can be searched again, so the run goes on
// from a state that the folder has kept.
#pragma once

#include "track/resumption.hpp"

namespace isohalo {

struct NextFrame {
    const Setup& setup;
    std::optional<int> number;
    bool asksForFullFind;
    const Frame* lastGiven;         ///< by the same caller; null where it may have restarted
    std::function<u64()> checksum;  ///< of the particles; collective
};

/// Collective. Changes no file. The new frame is the last of the result's, and the only one that is not done. Throws
/// InputError where the folder holds another run, unless the job may replace that, or lacks what the frame needs.
Resumption appendFrame(const RunFolder& folder, const NextFrame& next, const OutputNames& names, const TrackJob& job);

}  // namespace isohalo
