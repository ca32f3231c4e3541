#include "pipeline/device_arrays.hpp"

#include "backend/devices.hpp"
#include "backend/gpu_info.hpp"
#include "io/failure.hpp"
#include "isohalo/device_arrays.hpp"

namespace isohalo {
namespace {

void refuseArraysOnGpu(const std::string& name, const std::string& reason) {
    if (!reason.empty()) throw InputError(fmt::format("{} on a GPU cannot be used: {}", name, reason));
}

}  // namespace

std::optional<int> gpu::gpuHolding(const std::vector<const void*>& addresses, const std::string& name) {
    refuseArraysOnGpu(name, whyNoGpu());
    std::optional<int> found;
    for (const void* address : addresses) {
        const std::optional<int> number = gpuOfAddress(address);
        if (!number || number != found.value_or(*number)) io::reject(name, "they are not all on one GPU");
        found = number;
    }
    return found;
}

std::vector<const void*> gpu::addressesIn(const ParticleArrays& arrays) {
    std::vector<const void*> addresses;
    io::forEachArray(arrays, [&](const char* /*name*/, const ArrayView& view) {
        if (view.data != nullptr && arrays.count > 0) addresses.push_back(view.data);
    });
    return addresses;
}

#if !ISOHALO_HAS_CUDA
std::unique_ptr<io::StoredSnapshot> gpu::storeDeviceArrays(const ParticleArrays& /*arrays*/,
                                                           std::uint64_t /*firstId*/) {
    throw InputError("arrays on a GPU cannot be used: " + whyNoGpu());
}
#endif

std::unique_ptr<Snapshot> viewDeviceArrays(const ParticleArrays& arrays, const InputOptions& options) {
    if (const auto number = gpu::gpuHolding(gpu::addressesIn(arrays), "arrays")) gpu::setCurrentGpu(*number);
    gpu::awaitCurrentGpu();
    refuseArraysOnGpu("arrays", gpu::whyUnusable());
    std::unique_ptr<io::StoredSnapshot> snapshot = gpu::storeDeviceArrays(arrays);
    io::describeArrays(*snapshot, options);
    return snapshot;
}

}  // namespace isohalo
