#pragma once

#include <cstdint>

namespace isohalo {

/// The bytes that the process's control groups, of version 1 or 2, still allow it; the greatest number where none has
/// a limit. Slurm and containers limit memory in this way, and the kernel kills a job that passes the limit.
std::uint64_t memoryLeftInCgroups();

/// The cores' worth of processor time that they allow it, rounded up; the greatest number where none has a quota.
int coresInCgroups();

}  // namespace isohalo
