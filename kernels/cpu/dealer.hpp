#pragma once

#include <array>
#include <atomic>
#include <cstddef>

#include "core/portable.hpp"

namespace isohalo::cpu {

/// Deals a range to threads. Each begins in a region of its own, which keeps it off the others' pages and cache lines,
/// and then helps in theirs. Runs shrink towards a region's end, so all finish together although cores differ in pace.
class Dealer {
public:
    Dealer(std::size_t count, std::size_t shortestRun) : count_(count), shortestRun_(shortestRun) {}

    /// Every thread of a team calls this. Between them they call f(i) once for each i under the count.
    template <class Function>
    void serve(Function f) {
        std::size_t regionsDone = 0;
        for (Run run = deal(regionsDone); run.first < run.end; run = deal(regionsDone)) {
            for (std::size_t i = run.first; i < run.end; ++i) f(static_cast<Index>(i));
        }
    }

private:
    static constexpr std::size_t kMostRegions = 16;  // every thread looks into each

    struct Run {
        std::size_t first, end;
    };
    struct alignas(64) Region {
        std::atomic<std::size_t> dealt = 0;
    };

    /// Empty once all is dealt. Inlined, it would take the registers that the loop's body needs.
    Run deal(std::size_t& regionsDone);

    std::size_t count_, shortestRun_;
    std::array<Region, kMostRegions> regions_;
};

}  // namespace isohalo::cpu
