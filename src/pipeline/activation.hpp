#pragma once

#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "backend/threads.hpp"
#include "ranks/gather.hpp"

namespace isohalo::BACKEND {

/// Readies the back end, and hands its pooled memory back however the search ends.
class Activation {
public:
    explicit Activation(const RunOptions& run) : threads_(run) {
        const Ranks& ranks = ranksOf(run);
        activate(ranks.size() > 1 ? ranks.localRank() : kCurrentDevice, 0);
        ++depth();
    }
    Activation(const Activation&) = delete;
    Activation& operator=(const Activation&) = delete;
    ~Activation() {
        nameStage(nullptr);
        if (--depth() > 0) return;  // the job that runs this one as a batch will reuse the memory
        if (kOnGpu) trimMemory();
        cpu::trimMemory();
    }

private:
    static int& depth() {
        thread_local int open = 0;
        return open;
    }

    ThreadScope threads_;
};

}  // namespace isohalo::BACKEND
