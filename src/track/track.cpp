// Goes from one full find to the next: forward through the frames between, each from the subhalos of the one before;
// then backward, with the subhalos that have no past; and then the stretch is published and entered in the checkpoint.
#include "isohalo/track.hpp"

#include <fmt/format.h>

#include <numbers>
#include <optional>

#include "backend/devices.hpp"
#include "catalogue/reader.hpp"
#include "catalogue/writer.hpp"
#include "core/math.hpp"
#include "options/table.hpp"
#include "pipeline/setup.hpp"
#include "ranks/gather.hpp"
#include "track/checkpoint.hpp"
#include "track/follow.hpp"
#include "track/publish.hpp"
#include "track/rockstar.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

/// Without a cosmology: R / V of a sphere with five particles to a cube of the linking length, which in a
/// cosmological box today is about 200 times the critical density.
double dynamicalTimeOf(const Frame& first, const InputOptions& input, const FinderOptions& finder,
                       const RunOptions& run) {
    if (first.info.cosmology.comoving) return kDynamicalEFolds;
    const Setup setup = describe(*openSnapshot(first.path, input, run), finder, run);
    const double density = 5 * setup.greatestPrimaryMass / math::pow(setup.linkLength, 3);
    return 1 / std::sqrt(4 * std::numbers::pi / 3 * setup.physics.gravity * density);
}

/// Shows the progress of one frame as part of the whole series.
class FrameObserver : public Observer {
public:
    FrameObserver(Observer* outer, std::size_t frame, std::size_t frames)
        : outer_(outer), frame_(frame), frames_(frames) {}
    void notice(std::string_view message) override {
        if (outer_ != nullptr) outer_->notice(message);
    }
    void progress(std::string_view stage, double fraction) override {
        if (outer_ == nullptr) return;
        outer_->progress(fmt::format("frame {} of {}: {}", frame_ + 1, frames_, stage),
                         (static_cast<double>(frame_) + fraction) / static_cast<double>(frames_));
    }

private:
    Observer* outer_;
    std::size_t frame_;
    std::size_t frames_;
};

class Tracker {
public:
    Tracker(const std::vector<Frame>& frames, const fs::path& folder, const InputOptions& input,
            const FinderOptions& finder, const RunOptions& run)
        : frames_(frames), folder_(folder), input_(input), finder_(finder), run_(run), ranks_(ranksOf(run)) {
        if (finder_.haloTree == HaloTreeKind::automatic) finder_.haloTree = HaloTreeKind::groups;
        totals_.device = run_.device == Device::cuda ? "cuda" : "cpu";
        totals_.seconds = {{"read", 0}};
    }

    /// Makes the drafts of frames [first, end), of which only the last has a full find.
    void draft(std::size_t first, std::size_t end) {
        const fs::path seeds = end - first > 1 ? draftFolder(folder_) / "seeds" : "";
        if (!seeds.empty()) search(end - 1, seeds, "seeds");
        for (std::size_t i = first; i < end; ++i)
            search(i, i + 1 < end ? seeds : "", frames_[i].full ? "full_finds" : "updates");
    }

    [[nodiscard]] const Summary& totals() const { return totals_; }

private:
    [[nodiscard]] fs::path stemOf(std::size_t i) const {
        return folder_ / fmt::format("tracks_{:03}", frames_[i].number);
    }

    void search(std::size_t i, const fs::path& seeds, const std::string& kind) {
        FrameObserver observer(run_.observer, i, frames_.size());
        RunOptions run = run_;
        run.observer = &observer;
        const std::unique_ptr<Snapshot> snapshot = openSnapshot(frames_[i].path, input_, run);
        Stages stages(&observer);
        const Setup setup = describe(*snapshot, finder_, run, scopeBeforeLoading(*snapshot, run));
        std::unique_ptr<CatalogueFile> file = std::make_unique<DiscardingSink>();
        if (ranks_.rank() == 0 && kind != "seeds") file = createCatalogueFile(draftPath(folder_, frames_[i]), true);
        const Request request{*snapshot, setup, *file, run, stages, frames_[i].full};
        Catalogue descendants;
        if (kind == "seeds") {
            ON_DEVICE(run.device, seekSeeds)(request, seeds);
        } else {
            ON_DEVICE(run.device, followTracks)
            ({request, frames_[i].number, StateFiles::open(i > 0 ? stemOf(i - 1) : ""), StateFiles::open(seeds),
              stemOf(i), descendants});
        }
        writeHeader(*file, setup, true);
        file->setAttribute("Parameters", "FullFind", i64{frames_[i].full ? 1 : 0});
        ranks_.allGather({});
        file->commit();
        if (ranks_.rank() == 0 && kind != "seeds") publishFrame(folder_, frames_, i, descendants);
        ranks_.allGather({});
        ++totals_.counts[kind];
        for (const auto& [stage, seconds] : stages.finish()) {
            if (stage != "total") secondsOf(totals_, stage) += seconds;
        }
    }

    const std::vector<Frame>& frames_;
    const fs::path& folder_;
    const InputOptions& input_;
    FinderOptions finder_;
    RunOptions run_;
    Ranks& ranks_;
    Summary totals_;
};

/// From the files, since an earlier run may have made them.
void describeFrames(const std::vector<Frame>& frames, const fs::path& folder, TrackSummary& result) {
    for (const Frame& frame : frames) {
        const fs::path path = folder / frame.catalogueName();
        result.frames.push_back(
            {frame.path, path, frame.info.time, frame.full, outlineCatalogue(path).rows["Subhalo/SubhaloLen"]});
    }
    const Catalogue last = loadCatalogue(result.frames.back().catalogue);
    const std::vector<i64>& lengths = last.values<i64>("Group/GroupLen");
    Summary& summary = result.summary;
    summary.particles = frames.back().info.particleCount();
    summary.groups = lengths.size();
    summary.groupedParticles = last.column("IDs/ID").rows();
    summary.largestGroup = lengths.empty() ? 0 : lengths.front();
    summary.subhalos = result.frames.back().subhalos;
    summary.linkLength = std::get<double>(last.attributes().at("Parameters").at("LinkLength"));
}

}  // namespace

TrackSummary track(const std::vector<fs::path>& snapshots, const fs::path& folder, const TrackOptions& options,
                   const InputOptions& input, const FinderOptions& finder, const RunOptions& run) {
    const Stopwatch whole;
    validate(options);
    validate(finder);
    Ranks& ranks = ranksOf(run);
    RunOptions onDevice = run;
    onDevice.device = chooseDevice(run);
    std::vector<Frame> frames = orderFrames(snapshots, input, finder, onDevice);
    scheduleFrames(frames, options, dynamicalTimeOf(frames.front(), input, finder, run), run.observer);
    Tracker tracker(frames, folder, input, finder, onDevice);

    const u64 fingerprint = fingerprintOf(fingerprintText({.input = input, .finder = finder, .track = options}));
    std::optional<Checkpoint> checkpoint;
    if (ranks.rank() == 0) checkpoint.emplace(folder, frames, fingerprint, options.overwrite);
    const std::size_t resumed = gatherOne(ranks, checkpoint ? checkpoint->done() : 0).front();
    if (resumed > 0 && run.observer != nullptr) {
        run.observer->notice(fmt::format("{} of the {} frames are done already", resumed, frames.size()));
    }
    double publishingSeconds = 0;
    for (std::size_t first = resumed, end = resumed; first < frames.size(); first = end) {
        while (!frames[end++].full) continue;
        if (checkpoint) fs::create_directory(draftFolder(folder));
        tracker.draft(first, end);
        if (!checkpoint) continue;
        const Stopwatch publishing;
        const i64 trackCount =
            StateFiles::open(folder / fmt::format("tracks_{:03}", frames[end - 1].number)).counts().tracks;
        fs::remove_all(draftFolder(folder));
        writeScales(folder / kScalesName, std::span(frames).first(end));
        checkpoint->finish(end - 1, trackCount);
        publishingSeconds += publishing.seconds();
    }

    TrackSummary result{tracker.totals(), {}};
    Summary& summary = result.summary;
    for (const char* kind : {"full_finds", "updates", "roll_backs"}) summary.counts.try_emplace(kind, 0);
    summary.counts["frames"] = frames.size();
    summary.counts["frames_resumed"] = resumed;
    summary.counts["tracks"] = gatherOne(ranks, checkpoint ? checkpoint->trackCount() : 0).front();
    if (checkpoint) describeFrames(frames, folder, result);
    secondsOf(summary, "write") += publishingSeconds;
    secondsOf(summary, "total") = whole.seconds();
    return result;
}

}  // namespace isohalo
