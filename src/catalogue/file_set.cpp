#include "catalogue/file_set.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <map>

#include "catalogue/atomic_file.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

/// In a hidden folder: where an older set waits until the new one is in place.
constexpr const char* kReplaced = "replaced";

/// Empty where the folder cannot be listed.
std::vector<fs::path> entriesOf(const fs::path& folder) {
    std::error_code unlisted;
    return {fs::directory_iterator(folder.empty() ? "." : folder, unlisted), {}};
}

/// Removes the parts of one name, and the folder if that empties it. Nothing else is ever deleted.
void removeSet(const fs::path& folder, const fs::path& partName) {
    for (const fs::path& holder : {folder / kReplaced, folder}) {
        for (const fs::path& part : existingParts(holder / partName)) unlink(part.c_str());
        rmdir(holder.c_str());
    }
}

bool moveEntry(const fs::path& from, const fs::path& to) { return std::rename(from.c_str(), to.c_str()) == 0; }

}  // namespace

int lockFolder(const fs::path& folder) {
    const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (descriptor < 0 || flock(descriptor, LOCK_EX | LOCK_NB) == 0) return descriptor;
    close(descriptor);
    return -1;
}

void removeAbandoned(const fs::path& place, const std::string& prefix,
                     const std::function<void(const fs::path&)>& remove) {
    for (const fs::path& entry : entriesOf(place)) {
        const int lock = entry.filename().string().starts_with(prefix) ? lockFolder(entry) : -1;
        if (lock < 0) continue;
        remove(entry);
        close(lock);
    }
}

void moveAllOrNone(const std::vector<std::pair<fs::path, fs::path>>& moves, const fs::path& target) {
    for (std::size_t done = 0; done < moves.size(); ++done) {
        if (moveEntry(moves[done].first, moves[done].second)) continue;
        const int fault = errno;
        while (done-- > 0) moveEntry(moves[done].second, moves[done].first);
        failToWrite(target, fault);
    }
}

std::vector<fs::path> existingParts(const fs::path& part) {
    const io::PartName name(part.filename());
    std::map<u64, fs::path> found;
    for (const fs::path& entry : entriesOf(part.parent_path())) {
        const std::optional<u64> number = io::PartName(entry.filename()).part;
        if (number && name.sibling(*number) == entry.filename()) found[*number] = part.parent_path() / entry.filename();
    }
    std::vector<fs::path> parts;
    parts.reserve(found.size());
    for (const auto& entry : found) parts.push_back(entry.second);
    return parts;
}

FileSet::FileSet(const fs::path& first, FileCut cut, bool overwrite, Ranks* ranks)
    : name_(first), count_(cut.files), own_(cut.filesOf(ranks != nullptr ? ranks->rank() : 0)), overwrite_(overwrite) {
    const bool isFirstRank = ranks == nullptr || ranks->rank() == 0;
    try {
        if (isFirstRank) {
            makeHiddenFolder();
            createOwnFiles();
        }
        if (ranks == nullptr) return;
        const std::vector<std::byte> told = ranks->allGather(std::as_bytes(std::span(hidden_.native()))).front();
        hidden_ = std::string(reinterpret_cast<const char*>(told.data()), told.size());
        if (!isFirstRank) createOwnFiles();
        ranks->allGather({});
    } catch (...) {
        discard();
        throw;
    }
}

void FileSet::makeHiddenFolder() {
    const fs::path first = target(0);
    std::error_code error;
    folder_ = fs::weakly_canonical(fs::absolute(first).parent_path(), error);
    if (error) refuseOutput(first, error.message());
    const bool exists = fs::exists(folder_, error);
    if (!fs::is_directory(exists ? folder_ : folder_.parent_path(), error))
        refuseOutput(first, fmt::format("there is no folder {}", first.parent_path().string()));

    const std::string prefix = fmt::format(".isohalo-set{:x}-", fs::hash_value(folder_ / first.filename()));
    for (const fs::path& place : {folder_, folder_.parent_path()})
        removeAbandoned(place, prefix, [&](const fs::path& hidden) { removeSet(hidden, first.filename()); });
    for (const fs::path& part : olderParts()) requireReplaceable(part, part, overwrite_);

    // It starts within the set's folder, to inherit what that hands down, and to prove that the way back is open.
    const bool isAlone = hasFolderToItself();
    const std::string name = hiddenName(prefix);
    if (!fs::create_directory((exists ? folder_ : folder_.parent_path()) / name, error))
        refuseOutput(first, error.message());
    const bool isBeside = !exists || (isAlone && moveEntry(folder_ / name, folder_.parent_path() / name));
    hidden_ = (isBeside ? folder_.parent_path() : folder_) / name;
    lock_ = lockFolder(hidden_);
}

void FileSet::createOwnFiles() const {
    for (u64 file = own_.first; file < own_.end; ++file) {
        const int descriptor = open(workingPath(file).c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
        if (descriptor < 0)
            refuseOutput(target(file), errno == ENOENT ? "not all ranks see its folder" : std::strerror(errno));
        close(descriptor);
    }
}

std::vector<fs::path> FileSet::olderParts() const { return existingParts(target(0)); }

/// A shell that stands in a replaced folder would see nothing, so the current one does not count.
bool FileSet::hasFolderToItself() const {
    std::error_code absent;
    return entriesOf(folder_).size() == olderParts().size() && !fs::equivalent(folder_, ".", absent);
}

void FileSet::flush() const {
    for (u64 file = own_.first; file < own_.end; ++file) {
        const int descriptor = open(workingPath(file).c_str(), O_WRONLY | O_CLOEXEC);
        const int fault = descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL) ? 0 : errno;
        if (descriptor >= 0) close(descriptor);
        if (fault != 0) failToWrite(target(file), fault);
    }
}

void FileSet::publish() {
    for (const fs::path& part : olderParts()) requireReplaceable(part, part, overwrite_);
    const bool isBeside = hidden_.parent_path() != folder_;
    if (!(isBeside && hasFolderToItself() && replaceFolder())) moveFileByFile();
    removeSet(hidden_, target(0).filename());
}

/// Leaves the older folder, if any, under the hidden one's name.
bool FileSet::replaceFolder() const {
    std::error_code absent;
    const fs::file_status older = fs::status(folder_, absent);
    if (fs::is_directory(older)) fs::permissions(hidden_, older.permissions(), absent);
    if (moveEntry(hidden_, folder_)) return true;
#ifdef RENAME_EXCHANGE
    if (renameat2(AT_FDCWD, hidden_.c_str(), AT_FDCWD, folder_.c_str(), RENAME_EXCHANGE) == 0) return true;
#endif
    // Network file systems cannot exchange, so for an instant there is no set.
    const fs::path aside = hidden_.string() + "-old";
    if (!fs::is_directory(older) || !moveEntry(folder_, aside)) return false;
    const bool isInPlace = moveEntry(hidden_, folder_);
    moveEntry(aside, isInPlace ? hidden_ : folder_);
    return isInPlace;
}

void FileSet::moveFileByFile() const {
    std::vector<std::pair<fs::path, fs::path>> moves;
    for (const fs::path& part : olderParts()) moves.emplace_back(part, hidden_ / kReplaced / part.filename());
    for (u64 file = count_; file-- > 0;) moves.emplace_back(workingPath(file), target(file));
    std::error_code shownByTheMove;
    for (const fs::path& folder : {folder_, hidden_ / kReplaced}) fs::create_directory(folder, shownByTheMove);
    moveAllOrNone(moves, target(0));
}

/// Each rank removes only its own files, lest another fail for want of them and report that as the cause.
void FileSet::discard() {
    if (!hidden_.empty()) {
        for (u64 file = own_.first; file < own_.end; ++file) unlink(workingPath(file).c_str());
        for (const fs::path& folder : {hidden_ / kReplaced, hidden_}) rmdir(folder.c_str());
    }
    if (lock_ >= 0) close(lock_);
}

}  // namespace isohalo
