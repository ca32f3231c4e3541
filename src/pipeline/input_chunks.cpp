#include "pipeline/input_chunks.hpp"

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>

#include "backend/backend.hpp"
#include "io/stored_snapshot.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {
namespace {

u64 bytesToReadOn(const Snapshot& snapshot, int readers) {
    const auto* stored = dynamic_cast<const io::StoredSnapshot*>(&snapshot);
    return stored != nullptr ? stored->bytesToReadOn(readers) : snapshot.bytesToRead();
}

/// One reader, and as many more as take a small part of the memory. The threads do not enter, as ranks differ in those.
int readersWithRoom(const Snapshot& snapshot, const RunOptions& run) {
    constexpr u64 kRoomWithoutBudget = u64{2} << 30, kBudgetOverRoom = 8;
    if (!snapshot.allowsParallelReads()) return 1;
    const u64 room =
        std::max(run.memory > 0 ? run.memory / kBudgetOverRoom : kRoomWithoutBudget, snapshot.bytesToRead());
    const auto fits = [&](Index readers) { return bytesToReadOn(snapshot, static_cast<int>(readers)) <= room; };
    return fits(kMostReaders) ? kMostReaders : static_cast<int>(partitionPoint(2, kMostReaders, fits)) - 1;
}

}  // namespace

InputChunks::InputChunks(const SnapshotInfo& info, std::span<const int> types, u64 share, u64 shares, u64 longest)
    : longest_(longest) {
    std::vector<InputChunk> all;
    for (const int type : types) all.push_back({type, 0, info.counts[type]});
    takeShare(all, share, shares);
}

InputChunks::InputChunks(const Snapshot& snapshot, std::span<const int> types, const Ranks& ranks, u64 longest,
                         u64 page, u64 pages)
    : longest_(longest) {
    const io::Holdings* holdings = io::holdingsOf(snapshot);
    if (holdings == nullptr) {
        *this = InputChunks(snapshot.info(), types, pages * ranks.rank() + page, pages * ranks.size(), longest);
        return;
    }
    std::vector<InputChunk> own;
    for (const int type : types) own.push_back(holdings->own(type));
    takeShare(own, page, pages);
}

void InputChunks::takeShare(const std::vector<InputChunk>& all, u64 share, u64 shares) {
    u64 total = 0;
    for (const InputChunk& whole : all) total += whole.count;
    const auto boundary = [&](u64 i) { return total / shares * i + std::min(i, total % shares); };
    u64 before = 0;
    for (const InputChunk& whole : all) {
        const u64 first = std::max(boundary(share), before);
        const u64 end = std::min(boundary(share + 1), before + whole.count);
        if (first < end) byType_.push_back({whole.type, whole.first + first - before, end - first});
        before += whole.count;
    }
    for (const InputChunk& whole : byType_) size_ += divideRoundingUp(whole.count, longest_);
}

InputChunk InputChunks::operator[](std::size_t index) const {
    auto whole = byType_.begin();
    for (; index * longest_ >= whole->count; ++whole) index -= divideRoundingUp(whole->count, longest_);
    const u64 skipped = index * longest_;
    return {whole->type, whole->first + skipped, std::min(longest_, whole->count - skipped)};
}

u64 InputChunks::start(std::size_t index) const {
    u64 before = 0;
    for (const InputChunk& whole : byType_) {
        before += std::min(index * longest_, whole.count);
        index -= std::min(index, divideRoundingUp(whole.count, longest_));
    }
    return before;
}

int readersFor(const Snapshot& snapshot, const RunOptions& run) {
    return std::min(threadsFor(run), readersWithRoom(snapshot, run));
}

u64 bytesToRead(const Snapshot& snapshot, const RunOptions& run) {
    const bool isAlone = run.ranks == nullptr || run.ranks->size() == 1;
    return bytesToReadOn(snapshot, isAlone ? readersFor(snapshot, run) : readersWithRoom(snapshot, run));
}

u64 bytesToReadAhead(const Snapshot& snapshot, const RunOptions& run, int ranks, u64 freeBytes) {
    const auto* stored = dynamic_cast<const io::StoredSnapshot*>(&snapshot);
    if (stored == nullptr || run.memory > 0 || threadsFor(run) == 1) return 0;
    const u64 bytes = stored->bytesToReadAhead() / ranks;
    return bytes + snapshot.bytesToRead() <= freeBytes / kFreeOverHeld ? bytes : 0;
}

void readOnThreads(int readers, std::size_t count, const std::function<void(std::size_t, int)>& read) {
    std::atomic<std::size_t> firstFailed = count;
    std::exception_ptr failure;
    std::mutex failing;
    // One long run keeps each reader in files and compressed chunks of its own.
#pragma omp parallel for schedule(static) num_threads(readers) if (count > 1)
    for (std::size_t i = 0; i < count; ++i) {
        try {
            if (i < firstFailed) read(i, omp_get_thread_num());
        } catch (...) {
            const std::lock_guard lock(failing);
            if (i > firstFailed) continue;
            firstFailed = i;
            failure = std::current_exception();
        }
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace isohalo
