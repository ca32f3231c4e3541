// From the paths that the user gives to frames, opening only the snapshots that the checkpoint does not know.
#pragma once

#include "pipeline/memory.hpp"
#include "pipeline/run_finder.hpp"
#include "track/checkpoint.hpp"

namespace isohalo {

/// What a job on a run's folder is asked to do.
struct TrackJob {
    const TrackOptions& options;
    const InputOptions& input;
    const FinderOptions& finder;
    const RunOptions& run;
    /// For frames from memory: how many of the last keep their states, or 0 for all.
    std::optional<int> statesKept{};

    void notice(const std::string& message) const {
        if (run.observer != nullptr) run.observer->notice(message);
    }
};

/// A frame's snapshot, ready for one search.
struct OpenFrame {
    RunOptions run;
    Stages stages;
    std::unique_ptr<Snapshot> snapshot;
    Setup setup;

    /// Collective.
    OpenFrame(const Frame& frame, const TrackJob& job, Observer* observer);
    OpenFrame(std::unique_ptr<Snapshot> opened, const TrackJob& job, Observer* observer);

    Request request(CatalogueSink& sink, bool withTree, Hdf5Output* sortedSnapshot = nullptr) {
        return {*snapshot, setup, sink, run, stages, withTree, sortedSnapshot};
    }
};

/// The options as `track` takes them: its usual halo tree is one for each group.
FinderOptions forTracking(FinderOptions finder);
Work workOfTracking(const TrackOptions& options);
u64 fingerprintOfInput(const InputOptions& input);

/// Collective. Replaces each folder by one file of each snapshot in it, other than the run's own `outputs`.
std::vector<std::filesystem::path> listSnapshots(const std::vector<std::filesystem::path>& paths,
                                                 const std::vector<std::filesystem::path>& outputs,
                                                 const RunOptions& run);

/// The files that a snapshot may have beside `path`, and that one, as far as their names tell.
std::vector<std::filesystem::path> filesOfSnapshot(const std::filesystem::path& path);

/// Collective. The frames of those snapshots, by time. One that `earlier` has with the same path and stamp is not
/// opened, and one that it has and that is gone is left out. Throws InputError where they cannot be frames of one run,
/// and OutOfMemory where one cannot fit. The job's device must be chosen.
std::vector<Frame> openFrames(const std::vector<std::filesystem::path>& paths, const Checkpoint& earlier,
                              const TrackJob& job);

}  // namespace isohalo
