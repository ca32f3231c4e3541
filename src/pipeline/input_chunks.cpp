#include "pipeline/input_chunks.hpp"

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>

#include "backend/backend.hpp"

namespace isohalo {

InputChunks::InputChunks(const SnapshotInfo& info, std::span<const int> types, u64 share, u64 shares, u64 longest)
    : longest_(longest) {
    u64 total = 0;
    for (const int type : types) total += info.counts[type];
    const auto boundary = [&](u64 i) { return total / shares * i + std::min(i, total % shares); };
    u64 before = 0;
    for (const int type : types) {
        const u64 first = std::max(boundary(share), before);
        const u64 end = std::min(boundary(share + 1), before + info.counts[type]);
        if (first < end) byType_.push_back({type, first - before, end - first});
        before += info.counts[type];
    }
    for (const InputChunk& whole : byType_) size_ += divideRoundingUp(whole.count, longest);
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
    constexpr int kMostReaders = 16;  // each keeps a few files open, and more would only wait for memory
    if (!snapshot.allowsParallelReads()) return 1;
    const int threads = threadsFor(run);
    return std::min(threads > 0 ? threads : omp_get_max_threads(), kMostReaders);
}

void readOnThreads(int readers, std::size_t count, const std::function<void(std::size_t, int)>& read) {
    std::atomic<std::size_t> firstFailed = count;
    std::exception_ptr failure;
    std::mutex failing;
    // Long runs keep each reader in files of its own.
#pragma omp parallel for schedule(guided) num_threads(readers) if (count > 1)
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
