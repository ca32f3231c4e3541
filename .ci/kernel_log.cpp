// Preloaded into a CUDA program, it appends the symbols of the kernels that the program holds to the file named by
// KERNELS_HELD, and of those that it launches to KERNELS_LAUNCHED. The code that nvcc generates calls both functions.
#include <dlfcn.h>

#include <cstdlib>
#include <fstream>
#include <map>
#include <string>

namespace {

std::map<const void*, std::string>& symbols() {
    static std::map<const void*, std::string> byAddress;
    return byAddress;
}

void record(const char* variable, const std::string& symbol) {
    // In one write, so that the lines of several processes stay whole.
    if (const char* path = std::getenv(variable)) std::ofstream(path, std::ios::app) << symbol + '\n';
}

template <class Function>
Function* original(Function* /*ours*/, const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): CUDA's names
extern "C" void __cudaRegisterFunction(void** binary, const void* address, char* onDevice, const char* symbol,
                                       int threadLimit, void* thread, void* block, void* blockSize, void* gridSize,
                                       int* warpSize) {
    record("KERNELS_HELD", symbols()[address] = symbol);
    original(__cudaRegisterFunction, __func__)(binary, address, onDevice, symbol, threadLimit, thread, block, blockSize,
                                               gridSize, warpSize);
}

/// Comes before a kernel's first launch.
extern "C" int __cudaGetKernel(void** kernel, const void* address) {
    record("KERNELS_LAUNCHED", symbols().at(address));
    return original(__cudaGetKernel, __func__)(kernel, address);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
