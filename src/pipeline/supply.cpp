#include "backend/backend.hpp"
#include "backend/devices.hpp"
#include "backend/gpu_info.hpp"
#include "pipeline/memory.hpp"
#include "ranks/gather.hpp"

namespace isohalo::BACKEND {

Supply supplyOf(const RunOptions& run) {
    Ranks& ranks = ranksOf(run);
    const u64 host = cpu::availableMemory() / ranks.localSize();
    Supply least{run.memory, host, host};
    if (kOnGpu) {
        activate(ranks.size() > 1 ? ranks.localRank() : kCurrentDevice, 0);
        const gpu::GpuInfo own = gpu::describeGpu(gpu::currentGpu());
        const auto sharesOwn = [&](const gpu::GpuInfo& other) { return other.sharesMemoryWith(own); };
        const auto sharers = std::ranges::count_if(gatherOne(ranks, own), sharesOwn);
        least.backend = usableOfGpu(availableMemory() / sharers);
    }
    for (const Supply& supply : gatherOne(ranks, least)) {
        least.backend = std::min(least.backend, supply.backend);
        least.host = std::min(least.host, supply.host);
    }
    return least;
}

}  // namespace isohalo::BACKEND
