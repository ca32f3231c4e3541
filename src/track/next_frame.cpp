#include "track/next_frame.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "io/failure.hpp"
#include "ranks/gather_texts.hpp"

namespace isohalo {
namespace {

Frame frameInMemory(const SnapshotInfo& info) {
    return {
        .time = info.time, .box = info.sides(), .comoving = info.cosmology.comoving, .particles = info.particleCount()};
}

std::size_t framesBefore(const std::vector<Frame>& frames, const NextFrame& next) {
    const auto isEarlier = [&](const Frame& frame) {
        return frame.time < next.setup.info.time && (!next.number || frame.number < *next.number);
    };
    return std::ranges::partition_point(frames, isEarlier) - frames.begin();
}

/// Throws where the frame does not follow the caller's last one.
void requireSequel(const RunFolder& folder, const Checkpoint& run, const NextFrame& next) {
    const Frame& last = *next.lastGiven;
    if (framesBefore({last}, next) == 0) {
        throw InputError(
            fmt::format("{}: the frame at time {}{} is not after frame {}, at time {}; give each step its own "
                        "--scale-factor or time, and make a new Tracker to go back",
                        folder.path().string(), next.setup.info.time,
                        next.number ? fmt::format(", numbered {},", *next.number) : "", last.number, last.time));
    }
    const auto found = std::ranges::find(run.frames, last.time, &Frame::time);
    if (found == run.frames.end() || found->checksum != last.checksum)
        io::reject(folder.path().string(), "another job has removed or replaced frame {}", last.number);
}

/// How the folder's run differs from the one that the frame belongs to; empty where it does not.
std::string differenceOfRun(const Checkpoint& run, std::size_t kept, const NextFrame& next, const TrackJob& job) {
    if (run.format == 1) return "of format 1, which only `track` can bring up to date";
    if (run.options != fingerprintOfOptions(job, kTrackFormat) || run.filesAsked != job.options.files ||
        (run.frames.back().path.empty() && run.inputOptions != fingerprintOfInput(job.input)))
        return "with other options";
    const Frame& first = run.frames.front();
    if (kept == 0) {
        const bool isAgain = first.time == next.setup.info.time && first.checksum == next.checksum();
        return isAgain ? "" : fmt::format("that begins with another frame, at time {}", first.time);
    }
    const std::string conflict = conflictBetween(first, frameInMemory(next.setup.info));
    return conflict.empty() ? "" : "whose frames and this one " + conflict;
}

/// Collective. The frame before gives its state, and its catalogue gets the descendants.
void requireFilesOf(std::size_t frame, const Checkpoint& run, const RunFolder& folder, bool checksThem, Ranks& ranks) {
    const auto isState = [](const RunFile& file) { return file.kind == Output::state; };
    if (std::ranges::none_of(run.files, [&](const RunFile& file) { return isState(file) && file.frame == frame; })) {
        const auto later =
            std::ranges::find_if(run.files, [&](const RunFile& file) { return isState(file) && file.frame > frame; });
        io::reject(folder.path().string(), "frame {} has not kept its state, so the trees cannot go on from there{}",
                   run.frames[frame].number,
                   later == run.files.end() ? ""
                                            : fmt::format("; take the next step after time {}, and keep more states",
                                                          run.frames[later->frame].time));
    }
    std::string fault;
    int turn = 0;
    for (const RunFile& file : run.files) {
        if (!checksThem || file.frame != frame || (!isState(file) && file.kind != Output::catalogue)) continue;
        if (turn++ % ranks.size() != ranks.rank()) continue;
        const std::filesystem::path path = folder.pathOf(file.name);
        if (const Condition found = conditionOf(file, path); found != Condition::intact)
            fault = path.string() + (found == Condition::missing ? " is missing" : " is damaged, or has been replaced");
    }
    if (fault = firstText(ranks, fault); fault.empty()) return;
    throw InputError(
        fmt::format("{}; restore it, or restart with a frame at time {} or earlier", fault, run.frames[frame].time));
}

/// Returns how many of the folder's frames stay.
std::size_t takeUpFolder(const RunFolder& folder, const NextFrame& next, const OutputNames& names, const TrackJob& job,
                         Resumption& resumed) {
    Ranks& ranks = ranksOf(job.run);
    const std::filesystem::path path = folder.pathOf(kCheckpointName);
    const bool mayReplace = job.options.overwrite && next.lastGiven == nullptr;
    const auto text = ranks.rank() == 0 ? textOfFile(path) : std::nullopt;
    resumed.earlierText = textOfFirstRank(ranks, text.value_or(""));
    Checkpoint& run = resumed.run;
    try {
        if (gatherOne<int>(ranks, text.has_value()).front() != 0) run = Checkpoint::parse(resumed.earlierText, path);
    } catch (const InputError& error) {
        if (!mayReplace) throw InputError(fmt::format("{}; --force replaces the run", error.what()));
        job.notice(fmt::format("{}; the run is replaced", error.what()));
    }
    if (next.lastGiven != nullptr) requireSequel(folder, run, next);
    if (run.frames.empty() || run.format == 1) {
        if (mayReplace && ranks.rank() == 0) resumed.owned = recognisedFiles(folder);
        if (run.frames.empty()) return 0;
    }
    claimFiles(run, names, resumed);
    const std::size_t kept = framesBefore(run.frames, next);
    if (const std::string difference = differenceOfRun(run, kept, next, job); !difference.empty()) {
        const std::string obstacle = fmt::format("{} holds a run {}", folder.path().string(), difference);
        if (!mayReplace) throw InputError(obstacle + (next.lastGiven == nullptr ? "; --force replaces it" : ""));
        job.notice(obstacle + "; the run is replaced");
        return 0;
    }
    if (kept > 0) requireFilesOf(kept - 1, run, folder, next.lastGiven == nullptr, ranks);
    if (kept < run.frames.size()) {
        job.notice(fmt::format("{} goes back to time {}: its frames from {} on are replaced", folder.path().string(),
                               next.setup.info.time, run.frames[kept].number));
    } else if (next.lastGiven == nullptr) {
        job.notice(fmt::format("{} goes on after frame {}", folder.path().string(), run.frames.back().number));
    }
    return kept;
}

}  // namespace

Resumption appendFrame(const RunFolder& folder, const NextFrame& next, const OutputNames& names, const TrackJob& job) {
    Resumption resumed;
    resumed.done = takeUpFolder(folder, next, names, job, resumed);
    claimExports(resumed, resumed.done);
    if (resumed.done == 0)
        resumed.run = {.dynamicalTime = dynamicalTimeOf(next.setup), .frames{}, .files{}, .unfinished{}};
    std::vector<Frame>& frames = resumed.run.frames;
    frames.resize(resumed.done);
    const int number = next.number.value_or(frames.empty() ? 0 : frames.back().number + 1);
    Frame& frame = frames.emplace_back(frameInMemory(next.setup.info));
    frame.number = frame.ownNumber = number;
    planSearches(resumed, job);
    // Only the caller knows whether a frame is the last.
    if (frame.search == Search::closing) frame.search = next.asksForFullFind ? Search::full : Search::update;
    return resumed;
}

}  // namespace isohalo
