// Preloaded, it makes every launch on one GPU fail, as on a GPU for which the program holds no code. FAILING_GPU has
// that GPU's number, and FAILING_STATUS the error's.
#include <dlfcn.h>

#include <array>
#include <cstddef>
#include <cstdlib>
#include <string>
#include <utility>

namespace {

struct Extent {
    std::array<unsigned, 3> sides;
};

int lastError = 0;

template <class... Arguments>
int callRuntime(const char* name, Arguments... arguments) {
    return reinterpret_cast<int (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}

int setting(const char* name) { return std::stoi(std::getenv(name)); }

template <class... Arguments>
int launch(const char* name, Arguments... arguments) {
    int device = 0;
    callRuntime("cudaGetDevice", &device);
    if (device != setting("FAILING_GPU")) return callRuntime(name, arguments...);
    return lastError = setting("FAILING_STATUS");
}

}  // namespace

// CUDA 12 launches by the first, and CUDA 13 by the second.
extern "C" int cudaLaunchKernel(void* kernel, Extent grid, Extent block, void** values, std::size_t shared, void* on) {
    return launch(__func__, kernel, grid, block, values, shared, on);
}

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming): CUDA's name
extern "C" int __cudaLaunchKernel(void* kernel, Extent grid, Extent block, void** values, std::size_t shared,
                                  void* on) {
    return launch(__func__, kernel, grid, block, values, shared, on);
}

extern "C" int cudaGetLastError() {
    const int own = callRuntime(__func__);
    return lastError != 0 ? std::exchange(lastError, 0) : own;
}
