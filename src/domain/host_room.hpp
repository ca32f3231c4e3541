// The catalogue is put in order and written by the host, whichever the back end. This is how that work shares a budget.
#pragma once

#include <filesystem>
#include <functional>

#include "domain/plan.hpp"
#include "ranks/collectives.hpp"

namespace isohalo {

struct HostRoom {
    Collectives& all;  ///< the job's
    u64 budget = 0;    ///< 0 for none
    std::filesystem::path scratch{};
    bool isFull = false;  ///< this rank's results already wait on disk
    std::function<void()> betweenPages{};

    /// Whether results of that size may wait in memory beside the work on particles.
    [[nodiscard]] bool holdsResults(u64 bytes) const { return !isFull && (budget == 0 || bytes <= budget / 8); }
    /// Where a rank's share of a table waits.
    [[nodiscard]] Tier tierFor(u64 shareBytes) const {
        return !isFull && (budget == 0 || shareBytes <= budget / 4) ? Tier::backend : Tier::disk;
    }
    /// How many rows of such a share are worked on at once. The work takes about three copies of them.
    [[nodiscard]] u64 rowsAtOnce(u64 shareRows, u64 rowBytes) const {
        constexpr u64 kLeastBytes = 1 << 17, kSmallBytes = 1 << 25, kMostRows = 1 << 30;
        const u64 unbounded = std::max(shareRows * rowBytes / 8, kSmallBytes);
        const u64 bytes = budget == 0 ? unbounded : std::clamp(budget / 6, kLeastBytes, unbounded);
        return std::min(divideRoundingUp(bytes, rowBytes), kMostRows);
    }
};

}  // namespace isohalo
