// NCCL is loaded when ranks first need it, and never linked. So the program starts where NCCL is absent, and one
// process leaves PyTorch free to load its own version.
#pragma once

#include <nccl.h>

#include <string>

/// The functions that isohalo calls, without their prefix.
#define ISOHALO_NCCL_FUNCTIONS(EACH) \
    EACH(AllReduce)                  \
    EACH(CommAbort)                  \
    EACH(CommDestroy)                \
    EACH(CommGetAsyncError)          \
    EACH(CommInitRank)               \
    EACH(GetErrorString)             \
    EACH(GetUniqueId)                \
    EACH(GetVersion)                 \
    EACH(GroupEnd)                   \
    EACH(GroupStart)                 \
    EACH(Recv)                       \
    EACH(Send)

namespace isohalo::gpu {

struct NcclLibrary {
    /// Empty where all the functions may be called.
    std::string whyMissing;
#define ISOHALO_DECLARE(name) decltype(&nccl##name) name = nullptr;
    ISOHALO_NCCL_FUNCTIONS(ISOHALO_DECLARE)
#undef ISOHALO_DECLARE
};

/// The file that ISOHALO_NCCL_LIBRARY names; else the NCCL that the process holds already, the one on the loader's
/// path, or the one that the build found.
const NcclLibrary& nccl();

}  // namespace isohalo::gpu
