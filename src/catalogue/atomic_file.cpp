#include "catalogue/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <utility>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

constexpr mode_t kMode = 0666;

fs::path hiddenNameBeside(const fs::path& file) { return file.parent_path() / hiddenName(".isohalo-"); }

[[noreturn]] void refuseToReplace(const fs::path& target) {
    throw InputError(fmt::format("{} exists already; give --force to replace it", target.string()));
}

}  // namespace

std::string hiddenName(std::string_view prefix) {
    const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
    return fmt::format("{}{}-{:x}.partial", prefix, getpid(), now);
}

void refuseOutput(const fs::path& target, std::string_view cause) {
    throw InputError(fmt::format("cannot write {}: {}", target.string(), cause));
}

void failToWrite(const fs::path& target, int fault) {
    throw Error(fmt::format("cannot write {}: {}", target.string(), std::strerror(fault)));
}

void requireReplaceable(const fs::path& target, const fs::path& resolved, bool overwrite) {
    std::error_code error;
    const fs::file_status status = fs::symlink_status(resolved, error);
    if (!fs::status_known(status)) refuseOutput(target, error.message());
    if (!fs::exists(status)) return;
    if (!fs::is_regular_file(status)) refuseOutput(target, "it exists and is not an ordinary file");
    if (!overwrite) refuseToReplace(target);
    if (access(resolved.c_str(), W_OK) != 0) refuseOutput(target, std::strerror(errno));
}

AtomicFile::AtomicFile(fs::path target, bool overwrite) : target_(std::move(target)), overwrite_(overwrite) {
    if (!target_.has_filename()) refuseOutput(target_, "it needs a file name");
    std::error_code error;
    resolved_ = fs::weakly_canonical(fs::absolute(target_), error);
    if (error) refuseOutput(target_, error.message());
    requireReplaceable(target_, resolved_, overwrite_);
    if (!fs::is_directory(resolved_.parent_path(), error)) {
        refuseOutput(target_, fmt::format("there is no folder {}", target_.parent_path().string()));
    }
    open();
    discard();
}

AtomicFile::~AtomicFile() { discard(); }

void AtomicFile::open() {
    if (descriptor_ >= 0) return;
#ifdef O_TMPFILE
    if (access("/proc/self/fd", X_OK) == 0) {
        descriptor_ = ::open(resolved_.parent_path().c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, kMode);
        if (descriptor_ >= 0) return;
    }
#endif
    const fs::path hidden = hiddenNameBeside(resolved_);
    descriptor_ = ::open(hidden.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, kMode);
    if (descriptor_ < 0 && (errno == ENOSPC || errno == EDQUOT)) failWriting();
    if (descriptor_ < 0) refuseOutput(target_, std::strerror(errno));
    hidden_ = hidden;
}

void AtomicFile::discard() {
    if (descriptor_ >= 0) close(descriptor_);
    if (!hidden_.empty()) unlink(hidden_.c_str());
    descriptor_ = -1;
    hidden_.clear();
}

fs::path AtomicFile::workingPath() {
    open();
    return hidden_.empty() ? fs::path(fmt::format("/proc/self/fd/{}", descriptor_)) : hidden_;
}

void AtomicFile::write(std::string_view bytes) {
    open();
    while (!bytes.empty()) {
        const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) failWriting();
        if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
    }
}

void AtomicFile::startFlush() {
#ifdef SYNC_FILE_RANGE_WRITE
    constexpr std::int64_t kStep = 1 << 19;
    struct stat status {};
    if (fstat(descriptor_, &status) != 0 || status.st_size < flushedBytes_ + kStep) return;
    // Only whole steps, since the last page is still to change. fsync reports any failure.
    const std::int64_t first = std::exchange(flushedBytes_, status.st_size / kStep * kStep);
    sync_file_range(descriptor_, first, flushedBytes_ - first, SYNC_FILE_RANGE_WRITE);
#endif
}

bool AtomicFile::linkAs(const fs::path& name) {
    return linkat(AT_FDCWD, workingPath().c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) == 0;
}

void AtomicFile::commit() {
    open();
    if (fsync(descriptor_) != 0 && errno != EINVAL) failWriting();
    // A link never replaces, so it also protects a file that appeared during the run.
    if (!linkAs(resolved_)) {
        if (!overwrite_ && fs::exists(resolved_)) refuseToReplace(target_);
        if (hidden_.empty()) {
            const fs::path hidden = hiddenNameBeside(resolved_);
            if (!linkAs(hidden)) failWriting();
            hidden_ = hidden;
        }
        if (std::rename(hidden_.c_str(), resolved_.c_str()) != 0) failWriting();
    }
    discard();
}

void AtomicFile::failWriting() const { failToWrite(target_, errno); }

}  // namespace isohalo
