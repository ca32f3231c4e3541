// The frames of a series in order of time, and which of them get a full find.
#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "core/portable.hpp"
#include "core/sides.hpp"
#include "isohalo/track.hpp"

namespace isohalo {

struct Setup;

enum class Search {
    update,
    full,
    closing,  ///< a full find only because the frame is the last: in a longer series it would be an update
};

/// What the checkpoint keeps of a snapshot and its catalogue. It is enough to go on without the snapshot.
struct Frame {
    std::filesystem::path path{};  ///< of one file of the snapshot; empty for a frame from memory
    int ownNumber = 0;             ///< in the snapshot's name
    double time = 0;
    Sides box{};
    bool comoving = false;
    u64 particles = 0;
    u64 fingerprint = 0;  ///< of its header, as the input options have it read, and of its first particles
    u64 stamp = 0;        ///< of the sizes and times of its files
    u64 checksum = 0;     ///< of all its particles; 0 where unknown

    int number = 0;  ///< in the names of its outputs
    int files = 0;   ///< of its catalogue; 0 for one that is no set
    Search search = Search::full;
    u64 subhalos = 0;
    u64 tracks = 0;  ///< that have begun up to here

    bool isGiven = false;        ///< to this job
    bool followsClosely = true;  ///< at most a dynamical time after the frame before; set for those to be searched

    [[nodiscard]] bool isFull() const { return search != Search::update; }
};

/// Sorts by time. Throws InputError where they cannot be frames of one run.
void orderFrames(std::vector<Frame>& frames);
/// Why two frames cannot follow each other in one run; empty where they can.
std::string conflictBetween(const Frame& earlier, const Frame& later);

/// Numbers the frames from `first` on: as their snapshots where those numbers all rise, and else one by one.
void numberFrames(std::span<Frame> frames, std::size_t first);

/// Settles the search of the frames from `first` on. What is decided for a frame depends on
/// no frame after it, but that the last one gets a full find. So a longer series repeats the schedule of a shorter one.
void scheduleFrames(std::span<Frame> frames, std::size_t first, const TrackOptions& options, double dynamicalTime,
                    Observer* observer);

/// The dynamical time of a halo at 200 times the critical density, in e-folds of the scale factor: R / V is a tenth of
/// 1 / H.
inline constexpr double kDynamicalEFolds = 0.1;
/// Of a halo, in the unit in which the schedule measures the time between frames.
double dynamicalTimeOf(const Setup& first);

/// A hash of some text that is the same on every machine.
u64 fingerprintOf(std::string_view text);

}  // namespace isohalo
