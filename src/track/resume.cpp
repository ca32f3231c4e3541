#include "track/resume.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "backend/devices.hpp"
#include "catalogue/writer.hpp"
#include "io/input_file.hpp"
#include "ranks/gather_texts.hpp"
#include "track/first_format.hpp"
#include "track/follow.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

/// Why the folder's run cannot be taken up. All ranks throw it alike, so they can all go on to replace that run.
struct Obstacle {
    std::string message;
};

/// Sets the given snapshots and the folder's files against the checkpoint.
class EarlierRun {
public:
    EarlierRun(Checkpoint& run, const RunFolder& folder, const OutputNames& names, const TrackJob& job)
        : run_(run),
          frames_(run.frames),
          folder_(folder),
          names_(names),
          job_(job),
          ranks_(ranksOf(job.run)),
          old_(run.frames.size()),
          sound_(old_) {}

    /// Adds the new frames, and returns how many need no search. Throws Obstacle.
    std::size_t takeUp(const std::vector<fs::path>& snapshots) {
        if (run_.options != fingerprintOfOptions(job_, run_.format)) refuse("with other options");
        if (run_.format != 1 && run_.filesAsked != job_.options.files) refuse("with other options (--files)");
        const std::vector<Frame> recorded = frames_;
        for (const Frame& given : openFrames(snapshots, run_, job_)) place(given);
        requireSameSeries(snapshots);
        for (std::size_t i = 0; i < sound_; ++i) compareParticles(i, recorded[i].stamp);
        checkFiles();
        return framesToKeep();
    }

private:
    [[noreturn]] void refuse(const std::string& difference) const {
        throw Obstacle{fmt::format("{} holds a run {}; --force replaces it", folder_.path().string(), difference)};
    }

    [[nodiscard]] bool readsOtherwise() const {
        // A Tracker's options told what its arrays meant, and say nothing of files.
        return run_.inputOptions != 0 && !frames_[old_ - 1].path.empty() &&
               run_.inputOptions != fingerprintOfInput(job_.input);
    }

    void noteChange(std::size_t i) {
        const std::string path = frames_[i].path.string();
        if (readsOtherwise()) refuse(fmt::format("in which {} was read with other options", path));
        if (!job_.options.overwrite) refuse(fmt::format("in which {} was another snapshot: it has changed", path));
        loseFrame(i, path + " has changed");
    }

    void loseFrame(std::size_t i, const std::string& cause) {
        if (i < sound_) loss_ = cause;
        sound_ = std::min(sound_, i);
    }

    void place(const Frame& given) {
        const std::span old = std::span(frames_).first(old_);
        auto match = std::ranges::find(old, given.fingerprint, &Frame::fingerprint);
        if (match == old.end()) match = std::ranges::find(old, given.time, &Frame::time);
        if (match == old.end()) {
            if (given.time < old.back().time || !conflictBetween(old.back(), given).empty())
                refuse(fmt::format("in which {} had no place", given.path.string()));
            return frames_.push_back(given);
        }
        const Frame done = std::exchange(*match, given);
        if (run_.format != 1) match->ownNumber = done.ownNumber;
        match->checksum = done.checksum;
        match->number = done.number;
        match->files = done.files;
        match->search = done.search;
        match->subhalos = done.subhalos;
        match->tracks = done.tracks;
        if (done.fingerprint != given.fingerprint) noteChange(match - old.begin());
    }

    /// Snapshots may be left out where they are deleted, or older than all that are given.
    void requireSameSeries(const std::vector<fs::path>& snapshots) const {
        std::vector<u8> exists;
        for (std::size_t i = 0; ranks_.rank() == 0 && i < old_; ++i) exists.push_back(io::isFile(frames_[i].path));
        exists = gatherAll(ranks_, exists);
        const std::size_t firstGiven = std::ranges::find(frames_, true, &Frame::isGiven) - frames_.begin();
        const bool namesLast = std::ranges::any_of(
            snapshots, [&](const fs::path& path) { return recordedPathOf(path) == frames_.back().path; });
        if (firstGiven < old_ && !frames_.back().isGiven && !namesLast) refuse("of more snapshots");
        if (frames_.size() == old_ && !run_.unfinished.empty()) refuse("of more snapshots");
        if (firstGiven >= old_ && readsOtherwise()) refuse("with other options for reading its snapshots");
        bool anyIsGone = false, anyIsLeftOut = false;
        for (std::size_t i = 0; i < old_; ++i) {
            if (frames_[i].isGiven) continue;
            if (exists[i] != 0 && i > firstGiven) refuse("of more snapshots, such as " + frames_[i].path.string());
            (exists[i] != 0 ? anyIsLeftOut : anyIsGone) = true;
        }
        // A run that could not be made again is not given up merely because a job script always says --force.
        if (anyIsLeftOut && !anyIsGone && job_.options.overwrite) refuse("of more snapshots");
        if (anyIsLeftOut || anyIsGone || frames_.size() == old_) return;
        std::vector<Frame> unbroken = frames_;
        numberFrames(unbroken, 0);
        const Frame& last = frames_[old_ - 1];
        if (last.number == last.ownNumber && last.number != unbroken[old_ - 1].number)
            refuse("in which the frames had the numbers of their snapshots, which no longer rise");
    }

    void compareParticles(std::size_t i, u64 recordedStamp) {
        Frame& frame = frames_[i];
        if (!frame.isGiven || frame.stamp == recordedStamp) return;
        OpenFrame open(frame, job_, job_.run.observer);
        DiscardingSink unused;
        const u64 checksum = ON_DEVICE(job_.run.device, checksumOf)(open.request(unused, false));
        const u64 recorded = std::exchange(frame.checksum, checksum);
        if (recorded != 0 && recorded != checksum) noteChange(i);
    }

    /// An export that this job does not ask for is the user's to change or remove.
    [[nodiscard]] bool isChecked(const RunFile& file) const {
        if (!isExport(file.kind)) return true;
        const fs::path asked = names_.of(file.kind, frames_[file.frame]).path;
        return !asked.empty() && io::PartName(asked).stem == io::PartName(file.name).stem;
    }

    /// Leaves only the intact files in the checkpoint.
    void checkFiles() {
        struct Fault {
            u64 file;
            Condition condition;
        };
        std::vector<Fault> faults;
        for (u64 k = ranks_.rank(); k < run_.files.size(); k += ranks_.size()) {
            const RunFile& file = run_.files[k];
            const Condition found = isChecked(file) ? conditionOf(file, folder_.pathOf(file.name)) : Condition::intact;
            if (found != Condition::intact) faults.push_back({k, found});
        }
        faults = gatherAll(ranks_, faults);
        std::ranges::sort(faults, {}, &Fault::file);
        for (const Fault& fault : faults) {
            noteFault(run_.files[fault.file], fault.condition == Condition::damaged);
            run_.files[fault.file].name.clear();
        }
        std::erase_if(run_.files, [](const RunFile& file) { return file.name.empty(); });
    }

    void noteFault(const RunFile& file, bool isDamaged) {
        const std::string path = folder_.pathOf(file.name).string();
        const std::string cause = path + (isDamaged ? " is damaged, or has been replaced" : " is missing");
        if (isDamaged && !job_.options.overwrite)
            throw Obstacle{cause + "; restore it, or remove it to have it made again, as --force would"};
        if (isText(file.kind)) job_.notice(cause + ", and is written again");
        if (file.kind == Output::catalogue) loseFrame(file.frame, cause);
        if (file.kind != Output::state) return;
        stateless_.insert(file.frame);
        if (loss_.empty()) loss_ = cause;
    }

    [[nodiscard]] bool hasState(std::size_t i) const {
        if (run_.format == 1) return frames_[i].isFull();
        return !stateless_.contains(i) && std::ranges::any_of(run_.files, [&](const RunFile& file) {
            return file.frame == i && file.kind == Output::state;
        });
    }

    /// The first frame without an export that this job asks for, and that only a search can write.
    std::size_t firstWithoutExport() {
        std::set<fs::path> held;
        for (const RunFile& file : run_.files) held.insert(file.name);
        for (std::size_t i = 0; i < sound_; ++i) {
            for (const Output kind : {Output::sortedSnapshot, Output::offsets}) {
                for (const fs::path& name : names_.filesOf(kind, frames_[i])) {
                    if (held.contains(name)) continue;
                    lackingExport_ = folder_.pathOf(name).string();
                    return i;
                }
            }
        }
        return sound_;
    }

    /// As many as end as in an unbroken run; else, where snapshots are gone, all of them.
    std::size_t framesToKeep() {
        const std::size_t whole = firstWithoutExport();
        const bool redoesLast = frames_[old_ - 1].search == Search::closing && frames_.size() > old_;
        std::size_t givenFrom = old_;
        while (givenFrom > 0 && frames_[givenFrom - 1].isGiven) --givenFrom;
        const auto canKeep = [&](std::size_t count) {
            return count >= givenFrom && (count == 0 || hasState(count - 1));
        };
        const auto keeping = [&](std::size_t count, const std::string& cause) {
            if (!cause.empty()) job_.notice(fmt::format("{}, so {} frames are searched again", cause, old_ - count));
            return count;
        };
        const std::size_t most = redoesLast || !stateless_.empty() ? old_ - 1 : old_;
        for (std::size_t count = std::min(whole, most) + 1; count-- > 0;) {
            if (canKeep(count)) return keeping(count, whole < sound_ ? lackingExport_ + " is lacking" : loss_);
        }
        if (whole < sound_)
            job_.notice(lackingExport_ + " and its like cannot be written without the snapshots from the first on");
        for (std::size_t count = std::min(sound_, most) + 1; count-- > 0;) {
            if (canKeep(count)) return keeping(count, loss_);
        }
        if (sound_ < old_ || !hasState(old_ - 1)) {
            throw Obstacle{
                fmt::format("{}, and not all the snapshots to make it again are given; --force replaces the "
                            "run by one of those that are",
                            loss_)};
        }
        if (!loss_.empty()) job_.notice(loss_ + ", but the run can do without it");
        if (redoesLast) {
            job_.notice(
                fmt::format("frame {} keeps its full find, since the snapshots from frame {}'s on are not all "
                            "given; an unbroken run would update it",
                            frames_[old_ - 1].number, frames_[firstSinceFullFind()].number));
        }
        return old_;
    }

    [[nodiscard]] std::size_t firstSinceFullFind() const {
        std::size_t first = old_ - 1;
        while (first > 0 && !frames_[first - 1].isFull()) --first;
        return first;
    }

    Checkpoint& run_;
    std::vector<Frame>& frames_;
    const RunFolder& folder_;
    const OutputNames& names_;
    const TrackJob& job_;
    Ranks& ranks_;
    std::size_t old_;                  ///< the frames that the checkpoint had
    std::size_t sound_;                ///< those before the first whose snapshot has changed or whose catalogue is lost
    std::set<std::size_t> stateless_;  ///< the frames that have lost their state
    std::string loss_, lackingExport_;
};

/// Collective. Throws Obstacle.
Checkpoint readCheckpoint(const std::string& text, const RunFolder& folder, Ranks& ranks) {
    Checkpoint run;
    try {
        run = Checkpoint::parse(text, folder.pathOf(kCheckpointName));
    } catch (const InputError& error) {
        throw Obstacle{fmt::format("{}; --force replaces the run", error.what())};
    }
    if (run.format != 1 || run.frames.empty()) return run;
    if (ranks.rank() == 0) completeFirstFormat(run, folder.path());
    const Checkpoint told = Checkpoint::parse(textOfFirstRank(ranks, run.text()), folder.pathOf(kCheckpointName));
    run.frames = told.frames;
    run.files = told.files;
    return run;
}

void planFrames(Resumption& resumed, const TrackJob& job) {
    Checkpoint& run = resumed.run;
    std::vector<Frame>& frames = run.frames;
    const auto given = std::ranges::find(frames, true, &Frame::isGiven);
    if (run.dynamicalTime == 0 && given != frames.end())
        run.dynamicalTime =
            given->comoving
                ? kDynamicalEFolds
                : dynamicalTimeOf(describe(*openSnapshot(given->path, job.input, job.run), job.finder, job.run));
    numberFrames(frames, resumed.done);
    planSearches(resumed, job);
}

}  // namespace

Resumption resumeRun(const RunFolder& folder, const std::vector<fs::path>& snapshots, const OutputNames& names,
                     const TrackJob& job) {
    Ranks& ranks = ranksOf(job.run);
    const auto text = ranks.rank() == 0 ? textOfFile(folder.pathOf(kCheckpointName)) : std::nullopt;
    Resumption resumed;
    resumed.earlierText = textOfFirstRank(ranks, text.value_or(""));
    std::vector<fs::path> listed;
    const auto listOnce = [&] {
        std::vector<fs::path> exports;
        for (const RunFile& file : resumed.earlierExports) exports.push_back(resolvedPath(folder.pathOf(file.name)));
        if (listed.empty()) listed = listSnapshots(snapshots, exports, job.run);
    };
    bool isListed = false;  // whether a checkpoint tells the folder's files
    try {
        if (gatherOne<int>(ranks, text.has_value()).front() != 0) {
            resumed.run = readCheckpoint(resumed.earlierText, folder, ranks);
            isListed = true;
            claimFiles(resumed.run, names, resumed);
            listOnce();
            if (!resumed.run.frames.empty()) resumed.done = EarlierRun(resumed.run, folder, names, job).takeUp(listed);
        }
    } catch (const Obstacle& obstacle) {
        if (!job.options.overwrite) throw InputError(obstacle.message);
        job.notice(obstacle.message.substr(0, obstacle.message.rfind("; ")) + "; the run is replaced");
        claimExports(resumed, 0);
    }
    if (!isListed && job.options.overwrite && ranks.rank() == 0) resumed.owned = recognisedFiles(folder);
    if (resumed.done == 0) {
        listOnce();
        resumed.run = {};
        resumed.run.frames = openFrames(listed, {}, job);
    }
    planFrames(resumed, job);
    return resumed;
}

}  // namespace isohalo
