// Goes from one full find to the next. Its peaks are sought first, so that the updates before it can take them up as
// soon as they are there. Then the tracks are followed forward through that stretch, and it is published.
#include "isohalo/track.hpp"

#include <fmt/format.h>

#include <optional>

#include "backend/devices.hpp"
#include "backend/threads.hpp"
#include "catalogue/piece_reader.hpp"
#include "catalogue/writer.hpp"
#include "ranks/gather.hpp"
#include "ranks/search_series.hpp"
#include "track/draft.hpp"
#include "track/first_format.hpp"
#include "track/follow.hpp"
#include "track/publish.hpp"
#include "track/read_ahead.hpp"
#include "track/resume.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

/// Shows the progress of one frame as part of the whole series.
class FrameObserver : public Observer {
public:
    /// The search begins with `done` frames behind it, and counts for `share` of one.
    FrameObserver(Observer* outer, std::size_t frame, std::size_t frames, std::size_t done, double share)
        : outer_(outer), frame_(frame), frames_(frames), done_(done), share_(share) {}
    void notice(std::string_view message) override {
        if (outer_ != nullptr) outer_->notice(message);
    }
    void progress(std::string_view stage, double fraction) override {
        if (outer_ == nullptr) return;
        outer_->progress(fmt::format("frame {} of {}: {}", frame_ + 1, frames_, stage),
                         (static_cast<double>(done_) + share_ * fraction) / static_cast<double>(frames_));
    }

private:
    Observer* outer_;
    std::size_t frame_, frames_, done_;
    double share_;
};

class Tracker {
public:
    Tracker(std::vector<Frame>& frames, const RunFolder& folder, Publisher& publisher, const TrackJob& job)
        : frames_(frames), folder_(folder), publisher_(publisher), job_(job), ranks_(ranksOf(job.run)) {
        totals_.device = job.run.device == Device::cuda ? "cuda" : "cpu";
        totals_.seconds = {{"read", 0}};
        totals_.counts = {{"full_finds", 0}, {"updates", 0}, {"roll_backs", 0}, {"searches_reused", 0}};
    }

    /// Makes the drafts of frames [first, end), of which only the last has a full find.
    void draft(std::size_t first, std::size_t end) {
        const StateFiles seeds = StateFiles::open(end - first > 1 ? findSeeds(first, end - 1) : "");
        if (first > 0) publisher_.reopen(first - 1);
        for (std::size_t i = first; i < end; ++i) {
            follow(i, frames_[i].isFull() ? StateFiles::open("") : seeds);
            if (i > first) publisher_.dropState(i - 1);
        }
        totals_.counts["searches_reused"] += std::exchange(ahead_, {}).wasTaken ? 1 : 0;
        if (seeds.counts().entries > 0) totals_.counts["roll_backs"] += end - first - 1;
        if (ranks_.rank() != 0) return;
        for (const fs::path& file : seeds.paths()) fs::remove(file);
    }

    [[nodiscard]] Summary& totals() { return totals_; }

private:
    std::unique_ptr<Snapshot> take(std::size_t frame) {
        const Stopwatch opening;
        std::unique_ptr<Snapshot> snapshot = readAhead_.take(frames_[frame]);
        secondsOf(totals_, "read") += opening.seconds();
        return snapshot;
    }

    /// Returns the stem of the seeds.
    fs::path findSeeds(std::size_t first, std::size_t full) {
        FrameObserver observer(job_.run.observer, full, frames_.size(), first, 0);
        OpenFrame open(take(full), job_, &observer);
        readAhead_.start(frames_[first]);
        DiscardingSink unused;
        fs::path stem = folder_.draftOf(fmt::format("seeds_{}", full));
        ON_DEVICE(open.run.device, seekSeeds)(open.request(unused, true), stem, ahead_);
        ranks_.allGather({});
        addTimes(open.stages, "roll_backs");
        return stem;
    }

    void follow(std::size_t i, const StateFiles& seeds) {
        const Frame& frame = frames_[i];
        FrameObserver observer(job_.run.observer, i, frames_.size(), i, 1);
        OpenFrame open(take(i), job_, &observer);
        if (i + 1 < frames_.size()) {
            // After a full find comes the next one, for its peaks.
            const auto later = std::span(frames_).subspan(i + 1);
            readAhead_.start(frame.isFull() ? *std::ranges::find_if(later, &Frame::isFull) : later.front());
        }
        draftFrame(open, frames_, i, publisher_, seeds, ahead_);
        const char* kind = frame.isFull() ? "full_finds" : "updates";
        ++totals_.counts[kind];
        addTimes(open.stages, kind);
    }

    void addTimes(Stages& stages, const std::string& kind) {
        for (const auto& [stage, seconds] : stages.finish()) {
            if (stage != "total") secondsOf(totals_, stage == "read" || stage == "write" ? stage : kind) += seconds;
        }
    }

    std::vector<Frame>& frames_;
    const RunFolder& folder_;
    Publisher& publisher_;
    const TrackJob& job_;
    Ranks& ranks_;
    Summary totals_;
    FoundAhead ahead_;
    ReadAhead readAhead_{job_};
};

/// From the file, since an earlier job may have made it.
void describeLastFrame(const fs::path& path, Summary& summary) {
    PieceReader last(path);
    const std::string lengths = "Group/GroupLen";
    summary.groups = last.rowsOf(lengths);
    summary.groupedParticles = last.rowsOf("IDs/ID");
    summary.largestGroup = summary.groups == 0 ? 0 : last.read(lengths, {0, 1}).values<i64>(lengths).front();
    summary.subhalos = last.rowsOf("Subhalo/SubhaloLen");
    summary.treeNodes = last.rowsOf("IsoDen/Len");
    summary.linkLength = std::get<double>(last.outline().attributes().at("Parameters").at("LinkLength"));
}

}  // namespace

TrackSummary track(const std::vector<fs::path>& snapshots, const fs::path& folder, const TrackOptions& options,
                   const InputOptions& input, const FinderOptions& finder, const RunOptions& run) {
    const Stopwatch whole;
    const ThreadScope threads(run);
    validate(options);
    validate(finder);
    Ranks& ranks = ranksOf(run);
    RunOptions onDevice = run;
    onDevice.device = chooseDevice(run);
    const FinderOptions tracking = forTracking(finder);
    const TrackJob job{options, input, tracking, onDevice};

    const SearchSeries series(ranks);
    RunFolder held(folder, onDevice);
    const OutputNames names(folder, options);
    Resumption resumed = resumeRun(held, snapshots, names, job);
    std::vector<Frame>& frames = resumed.run.frames;
    Publisher publisher(resumed, held, names, job);
    if (resumed.done > 0) job.notice(fmt::format("{} of the {} frames are done already", resumed.done, frames.size()));
    if (resumed.run.format == 1) {
        job.notice(fmt::format("{} is brought from format 1 to format {}", folder.string(), kTrackFormat));
        const fs::path stem = publisher.draftOf(Output::state, resumed.done - 1).path;
        if (ranks.rank() == 0) rebuildState(std::span(frames).first(resumed.done), folder, stem);
        publisher.addState(resumed.done - 1);
    }

    Tracker tracker(frames, held, publisher, job);
    std::size_t end = resumed.done;
    do {
        if (const std::size_t first = end; first < frames.size()) {
            while (!frames[end++].isFull()) continue;
            tracker.draft(first, end);
        }
        const Stopwatch publishing;
        publisher.publish(end);
        secondsOf(tracker.totals(), "write") += publishing.seconds();
    } while (end < frames.size());

    TrackSummary result{tracker.totals(), {}};
    for (const Frame& frame : frames) {
        result.frames.push_back(
            {frame.path, folder / OutputNames::catalogueOf(frame).path, frame.time, frame.isFull(), frame.subhalos});
    }
    Summary& summary = result.summary;
    summary.particles = frames.back().particles;
    summary.counts["frames"] = frames.size();
    summary.counts["frames_resumed"] = resumed.done;
    summary.counts["tracks"] = frames.back().tracks;
    if (ranks.rank() == 0) describeLastFrame(result.frames.back().catalogue, summary);
    secondsOf(summary, "total") = whole.seconds();
    return result;
}

}  // namespace isohalo
