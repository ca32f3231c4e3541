#pragma once

#include <optional>

#include "domain/cloud.hpp"
#include "pipeline/setup.hpp"
#include "pipeline/survey.hpp"

namespace isohalo::gpu {

/// Some particles of a snapshot from viewDeviceArrays, where they can be taken on the device. They are of one type.
std::optional<Cloud> loadOnDevice(Snapshot& snapshot, const Setup& setup, u64 first, u64 count, const Store& store);

}  // namespace isohalo::gpu
