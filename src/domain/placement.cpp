#include "domain/placement.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <queue>

#include "isohalo/error.hpp"

namespace isohalo {

Placement placeSets(std::span<const u64> sizes, const Plan& plan, int ranks) {
    const u64 largest = sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end());
    if (largest > plan.largestGroup) {
        throw OutOfMemory("one group has " + std::to_string(largest) +
                          " particles, and the memory holds one of at most " + std::to_string(plan.largestGroup) +
                          "; raise --memory, or shorten the linking length");
    }
    const u64 total = std::reduce(sizes.begin(), sizes.end());
    const auto count = static_cast<Index>(sizes.size());
    Placement placement;
    placement.batchesPerRank = static_cast<Index>(std::min<u64>(total / ranks / plan.batchMembers, count / ranks) + 1);
    const Index batches = placement.batchesPerRank * ranks;

    // The largest set first, to the batch with the least work. Unbinding costs n log n.
    std::vector<Index> batchOf(count, 0);
    if (batches > 1) {
        std::vector<Index> bySize(count);
        std::iota(bySize.begin(), bySize.end(), 0);
        std::stable_sort(bySize.begin(), bySize.end(), [&](Index a, Index b) { return sizes[a] > sizes[b]; });
        using Load = std::pair<u64, Index>;
        std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
        for (Index batch = 0; batch < batches; ++batch) loads.emplace(0, batch);
        for (const Index set : bySize) {
            const Load least = loads.top();
            loads.pop();
            loads.emplace(least.first + sizes[set] * std::bit_width(sizes[set]), least.second);
            batchOf[set] = least.second;
        }
    }
    std::vector<Index> next(batches + 1);
    for (const Index batch : batchOf) ++next[batch];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), Index{0});
    placement.firstSlot = next;
    for (const Index batch : batchOf) placement.slotOfSet.push_back(next[batch]++);
    return placement;
}

}  // namespace isohalo
