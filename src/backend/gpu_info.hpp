// Which GPUs there are. A build without CUDA has none.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace isohalo::gpu {

/// Plain data, so that ranks can gather it. A number alone names no GPU: with --gpus-per-task=1 each rank has a GPU 0.
struct GpuInfo {
    std::array<char, 16> uuid{};  ///< each MIG slice has its own
    std::array<char, 72> host{};
    std::array<char, 24> bus{};  ///< MIG slices of one card have the same
    std::array<char, 64> name{};
    int number = 0;  ///< among those that its process sees
    int capability = 0;
    std::uint64_t bytes = 0;

    [[nodiscard]] bool sharesMemoryWith(const GpuInfo& other) const { return uuid == other.uuid; }
    [[nodiscard]] bool sharesCardWith(const GpuInfo& other) const {
        return sharesMemoryWith(other) || (host == other.host && bus == other.bus);
    }
};

/// How many GPUs this process sees; 0 without a driver.
int visibleGpus();
GpuInfo describeGpu(int number);
/// The calling thread's GPU, on which a job without ranks runs.
int currentGpu();
void setCurrentGpu(int number);
/// Waits for all work on it, in any stream.
void awaitCurrentGpu();
/// None for an address in the host's memory.
std::optional<int> gpuOfAddress(const void* address);
/// Memory on the current GPU that belongs to no job.
std::shared_ptr<void> allocateForCaller(std::size_t bytes);

/// While it lives, the calling thread's jobs run on this GPU, whatever their rank, and on the calling program's stream.
/// Afterwards that work is done, all memory that it took is freed, and the GPU of before is current again.
class GuestScope {
public:
    GuestScope(int number, void* stream);
    GuestScope(const GuestScope&) = delete;
    GuestScope& operator=(const GuestScope&) = delete;
    ~GuestScope();

private:
    struct Before;
    std::unique_ptr<Before> before_;
};

/// The versions of the compiler, the runtime and the driver.
std::string cudaVersions();

}  // namespace isohalo::gpu
