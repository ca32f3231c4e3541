// The memory behind allocate() on the CPU.
#pragma once

#include <cstddef>

namespace isohalo::cpu {

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// Has peakMemory() start again from what is in use.
void forgetPeakMemory();

}  // namespace isohalo::cpu
