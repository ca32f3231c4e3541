#include "track/checkpoint.hpp"

#include <fmt/core.h>

#include <fstream>
#include <optional>

#include "catalogue/atomic_file.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

constexpr const char* kCheckpointName = "track_progress.txt";
constexpr const char* kFormat = "isohalo-track-1";
constexpr i64 kNotDone = -1;

struct EarlierRun {
    u64 options = 0;
    std::vector<Frame> frames;
    std::vector<i64> trackCounts;
};

/// A record that cannot be read is that of some other run.
std::optional<EarlierRun> readCheckpoint(const fs::path& path) {
    std::ifstream file(path);
    if (!file) return std::nullopt;
    EarlierRun run;
    std::string format;
    if (!(file >> format >> run.options) || format != kFormat) return EarlierRun{};
    Frame frame;
    for (i64 trackCount = 0; file >> frame.number >> frame.fingerprint >> frame.full >> trackCount;) {
        run.frames.push_back(frame);
        run.trackCounts.push_back(trackCount);
    }
    return run;
}

/// Empty where the earlier run can be taken up.
std::string differenceFrom(const EarlierRun& earlier, const std::vector<Frame>& frames, u64 options) {
    if (earlier.options != options) return "with other options";
    if (earlier.frames.size() > frames.size()) return "of more snapshots";
    for (std::size_t i = 0; i < earlier.frames.size(); ++i) {
        if (earlier.frames[i].fingerprint == frames[i].fingerprint && earlier.frames[i].number == frames[i].number)
            continue;
        return fmt::format("in which {} did not have this place", frames[i].path.string());
    }
    return "";
}

std::vector<fs::path> filesOf(std::span<const Frame> frames, const fs::path& folder) {
    std::vector<fs::path> files;
    for (const Frame& frame : frames) {
        files.push_back(folder / frame.catalogueName());
        files.push_back(folder / frame.listName());
    }
    return files;
}

/// A frame that was the last had a full find, and may now be due an update instead.
std::size_t framesStillGood(const EarlierRun& earlier, const std::vector<Frame>& frames, const fs::path& folder) {
    std::size_t good = 0;
    for (std::size_t i = 0; i < earlier.frames.size(); ++i) {
        const bool isThere =
            fs::exists(folder / frames[i].catalogueName()) && fs::exists(folder / frames[i].listName());
        if (earlier.trackCounts[i] == kNotDone || earlier.frames[i].full != frames[i].full || !isThere) break;
        if (frames[i].full) good = i + 1;
    }
    return good;
}

}  // namespace

Checkpoint::Checkpoint(fs::path folder, const std::vector<Frame>& frames, u64 optionsFingerprint, bool overwrite)
    : folder_(std::move(folder)), frames_(frames), options_(optionsFingerprint) {
    std::error_code failure;
    fs::create_directories(folder_, failure);
    if (failure) throw InputError(fmt::format("cannot make the folder {}: {}", folder_.string(), failure.message()));

    std::optional<EarlierRun> earlier = readCheckpoint(folder_ / kCheckpointName);
    if (const std::string difference = earlier ? differenceFrom(*earlier, frames, options_) : ""; !difference.empty()) {
        if (!overwrite)
            throw InputError(fmt::format("{} holds a run {}; --force replaces it", folder_.string(), difference));
        for (const fs::path& file : filesOf(earlier->frames, folder_)) fs::remove(file);
        earlier.reset();
    }
    std::vector<fs::path> newFiles = filesOf(std::span(frames).subspan(earlier ? earlier->frames.size() : 0), folder_);
    if (!earlier) newFiles.push_back(folder_ / kScalesName);
    for (const fs::path& file : newFiles) {
        if (!overwrite && fs::exists(file))
            throw InputError(fmt::format("{} exists; --force replaces it", file.string()));
    }
    if (earlier) {
        trackCounts_ = earlier->trackCounts;
        trackCounts_.resize(framesStillGood(*earlier, frames, folder_));
    }
    save();
}

void Checkpoint::finish(std::size_t last, i64 trackCount) {
    trackCounts_.resize(last + 1, trackCount);
    save();
}

void Checkpoint::save() const {
    std::string text = fmt::format("{} {}\n", kFormat, options_);
    for (std::size_t i = 0; i < frames_.size(); ++i) {
        text += fmt::format("{} {} {:d} {}\n", frames_[i].number, frames_[i].fingerprint, frames_[i].full,
                            i < done() ? trackCounts_[i] : kNotDone);
    }
    AtomicFile file(folder_ / kCheckpointName, true);
    file.write(text);
    file.commit();
}

}  // namespace isohalo
