#include "cpu/dealer.hpp"

#include <omp.h>

#include <algorithm>

namespace isohalo::cpu {

Dealer::Run Dealer::deal(std::size_t& regionsDone) {
    constexpr std::size_t kRunsPerThread = 32;
    const std::size_t threads = omp_get_num_threads();
    if (threads == 1) return {0, regionsDone++ == 0 ? count_ : 0};
    const std::size_t regions = std::min(threads, kMostRegions);
    const std::size_t home = omp_get_thread_num() * regions / threads;
    const std::size_t runs = kRunsPerThread * threads / regions;
    for (; regionsDone < regions; ++regionsDone) {
        const std::size_t region = (home + regionsDone) % regions;
        const std::size_t start = count_ * region / regions;
        const std::size_t size = count_ * (region + 1) / regions - start;
        std::atomic<std::size_t>& dealt = regions_[region].dealt;
        for (std::size_t next = dealt.load(std::memory_order_relaxed); next < size;) {
            const std::size_t end = std::min(size, next + shortestRun_ + (size - next) / runs);
            if (dealt.compare_exchange_weak(next, end, std::memory_order_relaxed)) return {start + next, start + end};
        }
    }
    return {};
}

}  // namespace isohalo::cpu
