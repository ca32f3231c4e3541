// Arrays on a GPU, for code that is compiled once. A build without CUDA refuses them.
#pragma once

#include "io/stored_arrays.hpp"

namespace isohalo::gpu {

/// The GPU that has all of these addresses; none where there is no address. Throws InputError, which begins with
/// `name`, where there is no such GPU.
std::optional<int> gpuHolding(const std::vector<const void*>& addresses, const std::string& name);
/// Those of the arrays that have rows.
std::vector<const void*> addressesIn(const ParticleArrays& arrays);

/// As io::storeArrays(), on the calling thread's GPU.
std::unique_ptr<io::StoredSnapshot> storeDeviceArrays(const ParticleArrays& arrays, std::uint64_t firstId = 0);

}  // namespace isohalo::gpu
