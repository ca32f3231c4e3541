#pragma once

#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "backend/threads.hpp"
#include "ranks/gather.hpp"
#include "ranks/search_series.hpp"

namespace isohalo::BACKEND {

/// Readies the back end, and hands its pooled memory back however the search ends, or else when its series does.
class Activation {
public:
    explicit Activation(const RunOptions& run)
        : threads_(run), series_(run.memory == 0 ? SearchSeries::on(ranksOf(run)) : nullptr) {
        const Ranks& ranks = ranksOf(run);
        activate(ranks.size() > 1 ? ranks.localRank() : kCurrentDevice, 0);
        if (series_ != nullptr) mostKept_ = availableMemory() / ranks.localSize() / kFreeOverKept;
        ++depth();
    }
    Activation(const Activation&) = delete;
    Activation& operator=(const Activation&) = delete;
    ~Activation() {
        nameStage(nullptr);
        if (--depth() > 0) return;  // the job that runs this one as a batch will reuse the memory
        if (series_ != nullptr && peakMemory() <= mostKept_) {
            series_->trimMemory = trimAll;
        } else {
            trimAll();
        }
    }

private:
    static int& depth() {
        thread_local int open = 0;
        return open;
    }

    static void trimAll() {
        trimMemory();
        cpu::trimPool();
    }

    /// Fresh memory is slow to get, but the next search's plan takes what is kept for used.
    static constexpr u64 kFreeOverKept = 8;
    ThreadScope threads_;
    SearchSeries* series_;
    u64 mostKept_ = 0;
};

}  // namespace isohalo::BACKEND
