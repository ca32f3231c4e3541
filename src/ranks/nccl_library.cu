#include <dlfcn.h>

#include <cstdlib>

#include "ranks/nccl_library.cuh"

namespace isohalo::gpu {
namespace {

NcclLibrary loadNccl() {
    const char* chosen = std::getenv("ISOHALO_NCCL_LIBRARY");
    const bool isChosen = chosen != nullptr && *chosen != '\0';
    NcclLibrary library;
    void* handle = dlopen(isChosen ? chosen : "libnccl.so.2", RTLD_NOW);
    if (handle == nullptr) {
        library.whyMissing = dlerror();
        if (!isChosen) handle = dlopen(ISOHALO_NCCL_FOLDER "/libnccl.so.2", RTLD_NOW);
        if (handle == nullptr) return library;
        library.whyMissing.clear();
    }
    const auto find = [&](const char* name) {
        // A preloaded wrapper, such as a profiler's, comes first, as it would in a linked program.
        void* function = isChosen ? nullptr : dlsym(RTLD_DEFAULT, name);
        if (function == nullptr) function = dlsym(handle, name);
        if (function == nullptr) library.whyMissing = dlerror();
        return function;
    };
#define ISOHALO_FIND(name) library.name = reinterpret_cast<decltype(library.name)>(find("nccl" #name));
    ISOHALO_NCCL_FUNCTIONS(ISOHALO_FIND)
#undef ISOHALO_FIND
    return library;
}

}  // namespace

const NcclLibrary& nccl() {
    static const NcclLibrary library = loadNccl();
    return library;
}

}  // namespace isohalo::gpu
