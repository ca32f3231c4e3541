#include "backend/gpu_info.hpp"
#include "isohalo/error.hpp"

namespace isohalo::gpu {

int visibleGpus() { return 0; }
GpuInfo describeGpu(int /*number*/) { throw Error("this build has no CUDA"); }
int currentGpu() { return 0; }
void setCurrentGpu(int /*number*/) {}
std::string cudaVersions() { return "not in this build"; }

}  // namespace isohalo::gpu
