// The choice between the back ends, for code that is compiled once.
#pragma once

#include <memory>
#include <string>

#include "isohalo/options.hpp"

/// The function of this name in the device's back end.
#if ISOHALO_HAS_CUDA
#define ON_DEVICE(device, function) ((device) == Device::cuda ? gpu::function : cpu::function)
#else
#define ON_DEVICE(device, function) (static_cast<void>(device), cpu::function)
#endif

namespace isohalo {

/// In place of a local rank: stay on the GPU that the calling program has chosen.
inline constexpr int kCurrentDevice = -1;

/// Device::cpu or Device::cuda, the same on all ranks. Tells the observer why `automatic` took the CPU, and throws
/// InputError where CUDA is asked for and cannot be used.
Device chooseDevice(const RunOptions& run);

/// A rank's threads: the option's, or its share of the cores that the affinity mask and the control groups allow.
int threadsFor(const RunOptions& run);

/// The host's threads and memory, for the other back end too. backend.hpp says what these do.
namespace cpu {
void activate(int localRank, int threads);
std::shared_ptr<void> allocate(std::size_t bytes);
void copyWithin(void* to, const void* from, std::size_t bytes);
std::uint64_t availableMemory();
void trimMemory() noexcept;
/// As trimMemory(), but it leaves malloc's heap alone, which takes as long to walk as the calling program's is large.
void trimPool() noexcept;
}  // namespace cpu

namespace gpu {
/// Why the driver shows no GPU; empty where it shows one. It touches none.
std::string whyNoGpu();
/// Why the GPU that activate() gives this rank cannot run a kernel; empty where it has just run one.
std::string whyUnusable(int localRank = kCurrentDevice);
}  // namespace gpu

}  // namespace isohalo
