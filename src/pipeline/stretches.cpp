#include "pipeline/stretches.hpp"

#include <omp.h>

#include <algorithm>
#include <exception>

#include "backend/devices.hpp"

namespace isohalo {

Stretches::Stretches(const SnapshotInfo& info, std::span<const int> types, u64 share, u64 shares, u64 longest)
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
    for (const InputStretch& whole : byType_) size_ += divideRoundingUp(whole.count, longest);
}

InputStretch Stretches::operator[](std::size_t index) const {
    auto whole = byType_.begin();
    for (; index * longest_ >= whole->count; ++whole) index -= divideRoundingUp(whole->count, longest_);
    const u64 skipped = index * longest_;
    return {whole->type, whole->first + skipped, std::min(longest_, whole->count - skipped)};
}

u64 Stretches::start(std::size_t index) const {
    u64 before = 0;
    for (const InputStretch& whole : byType_) {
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

void readOnThreads(int readers, std::size_t count, const std::function<void(std::size_t, std::size_t)>& read) {
    std::vector<std::exception_ptr> failures(readers);
#pragma omp parallel for num_threads(readers) schedule(static, 1) if (count > 1)
    for (int reader = 0; reader < readers; ++reader) {
        try {
            read(count * reader / readers, count * (reader + 1) / readers);
        } catch (...) {
            failures[reader] = std::current_exception();
        }
    }
    for (const std::exception_ptr& failure : failures) {
        if (failure) std::rethrow_exception(failure);
    }
}

}  // namespace isohalo
