#pragma once

#include "isohalo/arrays.hpp"

namespace isohalo {

/// As viewArrays, for arrays in the memory of one GPU. It waits for that GPU's work, and makes it the calling thread's
/// current one. On that device, `fof` and `find` read the arrays where they are. Otherwise the particles pass
/// through the host. Throws InputError in a build without CUDA.
std::unique_ptr<Snapshot> viewDeviceArrays(const ParticleArrays& arrays, const InputOptions& options = {});

}  // namespace isohalo
