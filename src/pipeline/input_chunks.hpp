// A snapshot cut into runs of particles, for ranks and threads to read.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "isohalo/options.hpp"
#include "particles/fields.hpp"

namespace isohalo {

/// The `share`-th of `shares` equal parts of the particles of some types, in chunks of at most `longest`. They are
/// not listed, so that a pass takes no more memory for a larger snapshot.
class InputChunks {
public:
    InputChunks(const SnapshotInfo& info, std::span<const int> types, u64 share, u64 shares, u64 longest);
    /// What one of a rank's pages reads: an equal share of all particles, or else of those that the rank holds.
    InputChunks(const Snapshot& snapshot, std::span<const int> types, const Ranks& ranks, u64 longest, u64 page = 0,
                u64 pages = 1);
    /// All its particles of each type, in one piece.
    [[nodiscard]] const std::vector<InputChunk>& byType() const { return byType_; }
    [[nodiscard]] std::size_t size() const { return size_; }
    /// How many particles the chunks before `index` hold. It may be size().
    [[nodiscard]] u64 start(std::size_t index) const;
    InputChunk operator[](std::size_t index) const;

private:
    void takeShare(const std::vector<InputChunk>& all, u64 share, u64 shares);

    std::vector<InputChunk> byType_;
    u64 longest_;
    std::size_t size_ = 0;
};

/// Few enough particles to stay in the cache between reading and converting.
inline constexpr u64 kChunk = 1 << 14;

/// Each reader keeps a few files open, and more would only wait for memory.
inline constexpr int kMostReaders = 16;

/// Values that are read before their turn take at most this part of the free memory, since a search needs the rest.
inline constexpr u64 kFreeOverHeld = 16;

/// How many threads are worth setting to read a snapshot, and have room for its compressed chunks.
int readersFor(const Snapshot& snapshot, const RunOptions& run);
/// The most memory that those threads take beside the caller's arrays. It is the same on all ranks.
u64 bytesToRead(const Snapshot& snapshot, const RunOptions& run);
/// What one of so many ranks holds of a frame of `track` before its turn; 0 where it does not read ahead.
u64 bytesToReadAhead(const Snapshot& snapshot, const RunOptions& run, int ranks, u64 freeBytes);

/// Calls read(i, reader) for each i under `count`, on `readers` threads. Where several calls throw, the exception of
/// the lowest i comes out, so a broken file gets the same message on any number of threads.
void readOnThreads(int readers, std::size_t count, const std::function<void(std::size_t, int)>& read);

}  // namespace isohalo
