#include "backend/devices.hpp"

#include <omp.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "backend/cgroup.hpp"
#include "isohalo/error.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {

int threadsFor(const RunOptions& run) {
    if (run.threads > 0) return run.threads;
    static const int quota = coresInCgroups();
    const int sharers = run.ranks != nullptr ? run.ranks->localSize() : 1;
    int threads = omp_get_max_threads();
    if (sharers > 1) threads = std::min(threads, static_cast<int>(std::thread::hardware_concurrency()) / sharers);
    // The affinity mask may have changed since OpenMP was loaded.
    if (std::getenv("OMP_NUM_THREADS") == nullptr) threads = std::min({threads, omp_get_num_procs(), quota / sharers});
    return std::max(threads, 1);
}

Device chooseDevice(const RunOptions& run) {
    if (run.device == Device::cpu) return Device::cpu;
    const bool isAlone = run.ranks == nullptr || run.ranks->size() == 1;
    std::string reason = gpu::whyUnusable(isAlone ? kCurrentDevice : run.ranks->localRank());
    if (run.ranks != nullptr) {
        for (const std::vector<std::byte>& theirs : run.ranks->allGather(std::as_bytes(std::span(reason)))) {
            if (reason.empty()) reason.assign(reinterpret_cast<const char*>(theirs.data()), theirs.size());
        }
    }
    if (reason.empty()) return Device::cuda;
    if (run.device == Device::cuda) throw InputError("--device cuda cannot be used: " + reason);
    if (run.observer != nullptr) run.observer->notice("using the CPU: " + reason);
    return Device::cpu;
}

}  // namespace isohalo
