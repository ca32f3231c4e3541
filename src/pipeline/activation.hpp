#pragma once

#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "ranks/gather.hpp"

namespace isohalo::BACKEND {

/// Readies the back end, and hands its pooled memory back however the search ends.
class Activation {
public:
    explicit Activation(const RunOptions& run) {
        const Ranks& ranks = ranksOf(run);
        activate(ranks.size() > 1 ? ranks.localRank() : kCurrentDevice, threadsFor(run));
    }
    Activation(const Activation&) = delete;
    Activation& operator=(const Activation&) = delete;
    ~Activation() {
        nameStage(nullptr);
        if (kOnGpu) trimMemory();
        cpu::trimMemory();
    }
};

}  // namespace isohalo::BACKEND
