#pragma once

#include <filesystem>
#include <map>

#include "core/portable.hpp"

namespace isohalo {

struct RunOptions;

/// Tells the observer where the run's scratch folder is in memory, as /tmp is on a node without a disk.
void warnIfScratchIsInMemory(const RunOptions& run);

/// A file that has no name, so that it goes away however the process ends. It holds extents, each tagged with a page.
class ScratchFile {
public:
    /// An empty path is the system's temporary folder. Throws InputError where no file can be made.
    explicit ScratchFile(const std::filesystem::path& folder);
    ScratchFile(const ScratchFile&) = delete;
    ScratchFile& operator=(const ScratchFile&) = delete;
    ~ScratchFile();

    /// Returns the new extent's offset.
    u64 add(const void* from, std::size_t bytes, Index page);
    void read(void* to, u64 offset, std::size_t bytes) const;
    void release(u64 offset);
    /// Has the system start loading a page's extents, and returns at once.
    void prefetch(Index page) const;

private:
    struct Extent {
        std::size_t bytes;
        Index page;
    };

    std::filesystem::path folder_;
    int descriptor_ = -1;
    std::map<u64, Extent> extents_;
};

}  // namespace isohalo
