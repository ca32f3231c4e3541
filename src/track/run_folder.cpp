#include "track/run_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <sstream>

#include "isohalo/error.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

constexpr const char* kLockName = ".isohalo-lock";
constexpr const char* kDraftsName = ".isohalo-drafts";
// Among the drafts: the renames of a publication under way, and the places outside the folder that hold drafts.
constexpr const char* kJournalName = ".publication";
constexpr const char* kPlacesName = ".places";

/// A word, and a path that it applies to.
using NoteLines = std::vector<std::pair<std::string, fs::path>>;

void writeWhole(const fs::path& path, const std::string& text) {
    AtomicFile file(path, true);
    file.write(text);
    file.commit();
}

void writeNote(const fs::path& path, const NoteLines& lines) {
    std::ostringstream text;
    for (const auto& [word, name] : lines) text << word << ' ' << name << '\n';
    writeWhole(path, text.str());
}

NoteLines readNote(const fs::path& path) {
    NoteLines lines;
    std::istringstream text(textOfFile(path).value_or(""));
    for (NoteLines::value_type line; text >> line.first >> line.second;) lines.push_back(line);
    return lines;
}

/// The folder that holds the draft of a file outside the run's. A snapdir appears only with its files.
fs::path draftPlaceOf(const fs::path& name) {
    const std::string holder = name.parent_path().filename().string();
    const bool isSnapdir = holder.starts_with("snapdir_") && io::PartName(name).stem.ends_with(holder.substr(7));
    return isSnapdir ? name.parent_path().parent_path() : name.parent_path();
}

bool isOpenAs(int descriptor, const fs::path& path) {
    struct stat open {
    }, named{};
    return fstat(descriptor, &open) == 0 && stat(path.c_str(), &named) == 0 && open.st_ino == named.st_ino;
}

}  // namespace

bool holdsUnfinishedJob(const fs::path& folder) {
    std::error_code unreadable;
    return fs::exists(folder / kLockName, unreadable) || fs::exists(folder / kDraftsName, unreadable);
}

bool isInsideRun(const fs::path& name) { return name.is_relative() && std::ranges::count(name, "..") == 0; }

RunFolder::RunFolder(fs::path path, const RunOptions& run)
    : path_(std::move(path)),
      identity_(gatherOne(ranksOf(run), fingerprintOf(resolvedPath(path_).string())).front()),
      isFirstRank_(ranksOf(run).rank() == 0) {
    if (!isFirstRank_) return;
    if (path_.empty()) throw InputError("the folder for the trees needs a name");
    try {
        lock(run.observer);
        completePublication();
    } catch (...) {
        release();
        throw;
    }
}

void RunFolder::makeFolder(const fs::path& folder) {
    std::error_code failure;
    if (folder.empty() || fs::is_directory(folder, failure)) return;
    makeFolder(folder.parent_path());
    if (fs::create_directory(folder, failure)) made_.push_back(folder);
    if (failure) throw InputError(fmt::format("cannot make the folder {}: {}", folder.string(), failure.message()));
}

// A job removes the file as it ends, so a lock counts only if its file still has the name.
void RunFolder::lock(Observer* observer) {
    const fs::path name = pathOf(kLockName);
    while (true) {
        makeFolder(path_);
        const int descriptor = open(name.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
        if (descriptor < 0) refuseOutput(path_, std::strerror(errno));
        const int fault = flock(descriptor, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
        const bool isHeld = fault == EWOULDBLOCK;
        if (!isHeld && fault != EINTR && (fault != 0 || isOpenAs(descriptor, name))) {
            lock_ = descriptor;
            if (fault == 0 || observer == nullptr) return;
            return observer->notice(
                fmt::format("the file system of {} has no locks ({}), so nothing keeps a second job out of it",
                            path_.string(), std::strerror(fault)));
        }
        close(descriptor);
        if (isHeld) throw InputError(fmt::format("{} is in use by another job, which holds its lock", path_.string()));
    }
}

fs::path RunFolder::draftsIn(const fs::path& place) const {
    return place / fmt::format("{}-{:x}", kDraftsName, identity_);
}

fs::path RunFolder::draftOf(const fs::path& name) const {
    if (name.is_relative()) return path_ / kDraftsName / name;
    return draftsIn(draftPlaceOf(name)) / name.lexically_relative(draftPlaceOf(name));
}

void RunFolder::removeDrafts() const {
    std::error_code stays;  // making the drafts anew reports that
    for (const auto& line : readNote(draftOf(kPlacesName))) fs::remove_all(draftsIn(line.second), stays);
    fs::remove_all(pathOf(kDraftsName), stays);
}

void RunFolder::prepareDrafts(const std::vector<fs::path>& names) {
    if (!isFirstRank_) return;
    removeDrafts();
    hasDrafts_ = true;
    std::set<std::pair<std::string, fs::path>> places;
    std::set<fs::path> folders;
    for (const fs::path& name : names) {
        if (name.is_absolute()) places.emplace("place", draftPlaceOf(name));
        folders.insert(draftOf(name).parent_path());
    }
    makeFolder(pathOf(kDraftsName));
    if (!places.empty()) writeNote(draftOf(kPlacesName), {places.begin(), places.end()});
    for (const fs::path& folder : folders) makeFolder(folder);
}

void RunFolder::publish(const std::vector<fs::path>& leaving, const std::vector<fs::path>& coming,
                        const Checkpoint& checkpoint) const {
    if (!isFirstRank_) return;
    writeWhole(draftOf(kCheckpointName), checkpoint.text());
    NoteLines journal;
    for (const fs::path& name : leaving) journal.emplace_back("remove", name);
    for (const fs::path& name : coming) journal.emplace_back("move", name);
    journal.emplace_back("move", kCheckpointName);
    writeNote(draftOf(kJournalName), journal);
    completePublication();
}

// Each step may be taken twice: no name both leaves and comes, and a draft that is gone has been moved.
void RunFolder::completePublication() const {
    for (const auto& [step, name] : readNote(draftOf(kJournalName))) {
        std::error_code failure, notEmpty;
        if (step == "remove" && isInsideRun(name)) {
            fs::remove(pathOf(name), failure);
            if (name.has_parent_path() && fs::is_directory(fs::symlink_status(pathOf(name.parent_path()), notEmpty)))
                fs::remove(pathOf(name.parent_path()), notEmpty);
        } else if (step == "move" && (name.is_absolute() || isInsideRun(name)) && fs::exists(draftOf(name))) {
            fs::create_directories(pathOf(name).parent_path(), failure);
            fs::rename(draftOf(name), pathOf(name), failure);
        }
        if (failure) failToWrite(pathOf(name), failure.value());
    }
    std::error_code absent;
    fs::remove(draftOf(kJournalName), absent);
}

void RunFolder::release() noexcept {
    try {
        // A publication that has failed halfway is left for the next job.
        if (hasDrafts_ && !fs::exists(draftOf(kJournalName))) removeDrafts();
        if (lock_ >= 0) unlink(pathOf(kLockName).c_str());
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the next job removes what is left
    }
    if (lock_ >= 0) close(lock_);
    for (auto folder = made_.rbegin(); folder != made_.rend(); ++folder) rmdir(folder->c_str());
}

}  // namespace isohalo
