#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "pipeline/memory.hpp"
#include "ranks/gather.hpp"

namespace isohalo::BACKEND {

Supply supplyOf(const RunOptions& run) {
    Ranks& ranks = ranksOf(run);
    const u64 host = cpu::availableMemory() / ranks.localSize();
    Supply least{run.memory, host, host};
    if (kOnGpu) {
        activate(ranks.size() > 1 ? ranks.localRank() : kCurrentDevice, threadsFor(run));
        least.backend = usableOfGpu(availableMemory() / divideRoundingUp(ranks.localSize(), deviceCount()));
    }
    for (const Supply& supply : gatherOne(ranks, least)) {
        least.backend = std::min(least.backend, supply.backend);
        least.host = std::min(least.host, supply.host);
    }
    return least;
}

}  // namespace isohalo::BACKEND
