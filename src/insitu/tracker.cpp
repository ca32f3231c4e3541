#include <fmt/core.h>

#include <set>

#include "backend/devices.hpp"
#include "catalogue/writer.hpp"
#include "insitu/visit.hpp"
#include "io/failure.hpp"
#include "io/stored_snapshot.hpp"
#include "ranks/gather.hpp"
#include "ranks/search_series.hpp"
#include "track/draft.hpp"
#include "track/next_frame.hpp"

namespace isohalo::insitu {
namespace {

/// What is assumed of one frame is assumed of all, and is said once.
class NoticesOnce : public Observer {
public:
    NoticesOnce(Observer* outer, std::set<std::string>& said) : outer_(outer), said_(said) {}
    void notice(std::string_view message) override {
        if (outer_ != nullptr && said_.emplace(message).second) outer_->notice(message);
    }
    void progress(std::string_view stage, double fraction) override {
        if (outer_ != nullptr) outer_->progress(stage, fraction);
    }

private:
    Observer* outer_;
    std::set<std::string>& said_;
};

void requireTraceable(const Snapshot& snapshot, const Ranks& ranks) {
    const SnapshotInfo& info = snapshot.info();
    if (!info.hasVelocities) io::reject(info.path, "tracking needs velocities, and there are none");
    const int type = static_cast<int>(std::ranges::max_element(info.counts) - info.counts.begin());
    if (ranks.size() > 1 && !dynamic_cast<const io::StoredSnapshot&>(snapshot).sourceOf(type).ids)
        io::reject(info.path, "tracking on several ranks needs IDs, since particles move between the ranks");
}

}  // namespace

struct Tracker::State {
    std::filesystem::path folder;
    Options options;
    TrackOptions tracking;
    int statesKept;
    std::optional<Frame> last{};
    std::set<std::string> notices{};

    /// Returns the frame as the folder now has it.
    Frame follow(std::unique_ptr<Snapshot> snapshot, RunOptions run, const Moment& moment, const Labels* labels,
                 Summary& summary) {
        validate(tracking);
        if (statesKept < 0) throw InputError(fmt::format("{} states cannot be kept; give 0 for all", statesKept));
        if (moment.number && *moment.number < 0)
            throw InputError(fmt::format("the number is {}, but must be 0 or more", *moment.number));
        requireTraceable(*snapshot, *run.ranks);
        NoticesOnce observer(run.observer, notices);
        run.observer = &observer;
        run.device = chooseDevice(run);
        const FinderOptions finder = forTracking(options.finder);
        const TrackJob job{tracking, options.input, finder, run, statesKept};
        Work work = workOfTracking(tracking);
        work.tracesMembers |= labels != nullptr;
        requireRoom(*snapshot, finder, run, run.device, work);

        const hdf5::CallersReports reports;
        const SearchSeries series(*run.ranks);
        RunFolder held(folder, run);
        const OutputNames names(folder, tracking);
        OpenFrame open(std::move(snapshot), job, &observer);
        const auto checksum = [&] {
            DiscardingSink unused;
            return ON_DEVICE(run.device, checksumOf)(open.request(unused, false));
        };
        Resumption resumed =
            appendFrame(held, {open.setup, moment.number, moment.full, last ? &*last : nullptr, checksum}, names, job);
        Publisher publisher(resumed, held, names, job);
        if (resumed.done > 0) publisher.reopen(resumed.done - 1);
        FoundAhead none;
        summary = draftFrame(open, resumed.run.frames, resumed.done, publisher, StateFiles::open(""), none, labels);
        publisher.publish(resumed.done + 1);
        summary.device = run.device == Device::cuda ? "cuda" : "cpu";
        summary.seconds = open.stages.finish();
        return resumed.run.frames.back();
    }
};

Tracker::Tracker(std::filesystem::path folder, Options options, TrackOptions tracking, int statesKept)
    : state_(new State{std::move(folder), std::move(options), std::move(tracking), statesKept}) {}

Tracker::Tracker(Tracker&&) noexcept = default;
Tracker& Tracker::operator=(Tracker&&) noexcept = default;
Tracker::~Tracker() = default;

Options& Tracker::options() { return state_->options; }
TrackOptions& Tracker::tracking() { return state_->tracking; }
void Tracker::keepStates(int count) { state_->statesKept = count; }

Step Tracker::step(const Particles& particles, const Moment& moment, const Labels& labels) {
    State& state = *state_;
    Visit visit{particles, labels, state.options, moment, state.tracking};
    visit.agreed = {{"the call", "a step"},
                    {"the folder", state.folder.string()},
                    {"the number of states kept", std::to_string(state.statesKept)},
                    {"the Tracker's last frame", state.last ? std::to_string(state.last->number) : "none"}};
    Frame frame;
    Summary summary;
    runVisit(visit, [&](std::unique_ptr<Snapshot> snapshot, const RunOptions& run, const Labels* wanted) {
        frame = state.follow(std::move(snapshot), run, moment, wanted, summary);
    });
    state.last = frame;
    summary.counts["tracks"] = frame.tracks;
    return {frame.number,
            {{}, state.folder / OutputNames::catalogueOf(frame).path, frame.time, frame.isFull(), frame.subhalos},
            summary};
}

}  // namespace isohalo::insitu
