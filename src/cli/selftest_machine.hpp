// The machines of a self-test: what they are, and which rank tries which GPU.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "backend/gpu_info.hpp"
#include "isohalo/options.hpp"

namespace isohalo::cli {

struct GpuToTry {
    gpu::GpuInfo info;
    int rank = 0;
    int turn = 0;  ///< its place among the GPUs which that rank tries
};

/// Collective. Every GPU that any rank sees, once. A rank tries the GPU that it has in a job, and a share of the rest.
std::vector<GpuToTry> shareOutGpus(Ranks& ranks);

/// Collective. Labelled lines on the versions, the first rank's processor, the GPUs and the ranks.
/// `device` is what the ranks would use together.
std::vector<std::pair<std::string, std::string>> describeMachines(const RunOptions& run, Device device,
                                                                  const std::vector<GpuToTry>& gpus);

}  // namespace isohalo::cli
