#include <unistd.h>

#include <cstring>

#include "backend/gpu_info.hpp"
#include "cuda/execution.cuh"

namespace isohalo::gpu {

int visibleGpus() {
    int count = 0;
    if (cudaGetDeviceCount(&count) == cudaSuccess) return count;
    cudaGetLastError();
    return 0;
}

GpuInfo describeGpu(int number) {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, number));
    GpuInfo info;
    std::memcpy(info.uuid.data(), &properties.uuid, info.uuid.size());
    gethostname(info.host.data(), info.host.size() - 1);
    check(cudaDeviceGetPCIBusId(info.bus.data(), static_cast<int>(info.bus.size()), number));
    std::memcpy(info.name.data(), properties.name, info.name.size() - 1);
    info.number = number;
    info.capability = 10 * properties.major + properties.minor;
    info.bytes = properties.totalGlobalMem;
    return info;
}

int currentGpu() {
    int number = 0;
    check(cudaGetDevice(&number));
    return number;
}

void setCurrentGpu(int number) { check(cudaSetDevice(number)); }

void awaitCurrentGpu() { check(cudaDeviceSynchronize()); }

std::optional<int> gpuOfAddress(const void* address) {
    cudaPointerAttributes where{};
    check(cudaPointerGetAttributes(&where, address));
    if (where.type != cudaMemoryTypeDevice && where.type != cudaMemoryTypeManaged) return {};
    return where.device;
}

std::shared_ptr<void> allocateForCaller(std::size_t bytes) {
    void* block = nullptr;
    check(cudaMalloc(&block, bytes));
    return {block, [](void* done) { cudaFree(done); }};
}

std::string cudaVersions() {
    const auto dotted = [](int version) {
        return version > 0 ? std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10) : "none";
    };
    int runtime = 0;
    int driver = 0;
    cudaRuntimeGetVersion(&runtime);
    cudaDriverGetVersion(&driver);
    cudaGetLastError();
    return "built with " + dotted(CUDART_VERSION) + ", runtime " + dotted(runtime) + ", driver " + dotted(driver);
}

}  // namespace isohalo::gpu
