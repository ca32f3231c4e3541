#include "backend/devices.hpp"
#include "backend/gpu_info.hpp"
#include "isohalo/error.hpp"

namespace isohalo::gpu {

int visibleGpus() { return 0; }
GpuInfo describeGpu(int /*number*/) { throw Error(whyNoGpu()); }
int currentGpu() { return 0; }
void setCurrentGpu(int /*number*/) {}
void awaitCurrentGpu() {}
std::optional<int> gpuOfAddress(const void* /*address*/) { return {}; }
std::shared_ptr<void> allocateForCaller(std::size_t /*bytes*/) { throw Error(whyNoGpu()); }

struct GuestScope::Before {};
GuestScope::GuestScope(int /*number*/, void* /*stream*/) {}
GuestScope::~GuestScope() = default;

std::string whyNoGpu() { return "this build has no CUDA"; }
std::string whyUnusable(int /*localRank*/) { return whyNoGpu(); }
std::string cudaVersions() { return "not in this build"; }

}  // namespace isohalo::gpu
