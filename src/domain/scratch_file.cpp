#include "domain/scratch_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "isohalo/error.hpp"
#include "isohalo/options.hpp"

namespace isohalo {
namespace {

/// Repeats a read or a write until all is moved. False, with errno set, where it fails.
template <class Move>
bool moveAll(std::size_t bytes, Move move) {
    for (std::size_t done = 0; done < bytes;) {
        errno = EIO;
        const ssize_t moved = move(done);
        if (moved <= 0 && errno != EINTR) return false;
        if (moved > 0) done += moved;
    }
    return true;
}

std::filesystem::path scratchFolder(const std::filesystem::path& asked) {
    if (!asked.empty()) return asked;
    const char* system = std::getenv("TMPDIR");
    return system != nullptr && *system != 0 ? system : "/tmp";
}

}  // namespace

void warnIfScratchIsInMemory(const RunOptions& run) {
    const std::filesystem::path folder = scratchFolder(run.scratch);
    struct statfs system {};
    if (run.observer == nullptr || statfs(folder.c_str(), &system) != 0) return;
    if (system.f_type != TMPFS_MAGIC && system.f_type != RAMFS_MAGIC) return;
    run.observer->notice(
        fmt::format("the scratch folder {} is in memory, so what waits there counts against the job's memory, beyond "
                    "--memory; name a folder on a disk with --scratch",
                    folder.string()));
}

ScratchFile::ScratchFile(const std::filesystem::path& folder) : folder_(scratchFolder(folder)) {
    descriptor_ = open(folder_.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor_ >= 0) return;
    // Network file systems lack nameless files.
    std::string name = folder_ / "isohalo-XXXXXX";
    descriptor_ = mkstemp(name.data());
    if (descriptor_ < 0) {
        throw InputError(
            fmt::format("{}: cannot make a scratch file here: {}", folder_.string(), std::strerror(errno)));
    }
    unlink(name.c_str());
}

ScratchFile::~ScratchFile() { close(descriptor_); }

u64 ScratchFile::add(const void* from, std::size_t bytes, Index page) {
    // The first gap that fits: the file stays near the size of what is live, and its cached pages are reused.
    u64 offset = 0;
    for (const auto& [start, extent] : extents_) {
        if (start - offset >= bytes) break;
        offset = start + extent.bytes;
    }
    const auto write = [&](std::size_t done) {
        return pwrite(descriptor_, static_cast<const char*>(from) + done, bytes - done,
                      static_cast<off_t>(offset + done));
    };
    if (!moveAll(bytes, write)) {
        throw Error(fmt::format("{}: cannot write the scratch file: {}; name another folder with --scratch",
                                folder_.string(), std::strerror(errno)));
    }
    extents_.emplace(offset, Extent{bytes, page});
    return offset;
}

void ScratchFile::read(void* to, u64 offset, std::size_t bytes) const {
    const auto read = [&](std::size_t done) {
        return pread(descriptor_, static_cast<char*>(to) + done, bytes - done, static_cast<off_t>(offset + done));
    };
    if (!moveAll(bytes, read)) {
        throw Error(fmt::format("{}: cannot read the scratch file: {}", folder_.string(), std::strerror(errno)));
    }
}

void ScratchFile::release(u64 offset) { extents_.erase(offset); }

void ScratchFile::prefetch(Index page) const {
    for (const auto& [start, extent] : extents_) {
        if (extent.page != page) continue;
        posix_fadvise(descriptor_, static_cast<off_t>(start), static_cast<off_t>(extent.bytes), POSIX_FADV_WILLNEED);
    }
}

}  // namespace isohalo
