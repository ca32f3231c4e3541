#include "backend/devices.hpp"

#include "isohalo/error.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {

#if !ISOHALO_HAS_CUDA
std::string gpu::whyUnusable() { return "this build has no CUDA"; }
#endif

Device chooseDevice(const RunOptions& run) {
    if (run.device == Device::cpu) return Device::cpu;
    std::string reason = gpu::whyUnusable();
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
