// Host code alone.
// STAND_IN_NCCL      on rank 1, a list of faults: a function's name for an error from it, or hang:NAME
// STAND_IN_UUIDS     each rank's GPUs have UUIDs of their own, on the same buses
// STAND_IN_MEMORY    tells of each use of the default pool, and of each upload and download
// STAND_IN_CONNECTS  tells of each connection that NCCL makes
// STAND_IN_KERNEL    a kernel whose symbol holds this text runs twice at each launch
#include <cuda_runtime_api.h>

#include <map>

#include "stand_in.hpp"

namespace {

constexpr int kNcclSystemError = 2;

int ownRank() { return std::atoi(setting("OMPI_COMM_WORLD_RANK").c_str()); }

bool hasFault(const std::string& fault) {
    return ownRank() == 1 && (" " + setting("STAND_IN_NCCL") + " ").find(" " + fault + " ") != std::string::npos;
}

template <class Function, class... Arguments>
int callNccl(Function* ours, const std::string& name, Arguments... arguments) {
    if (hasFault("hang:" + name)) hang(name);
    if (!hasFault(name)) return hiddenBy(ours, name.c_str(), "libnccl.so.2")(arguments...);
    tell(name + " fails");
    return kNcclSystemError;
}

void tellOfMemory(const std::string& event) {
    if (!setting("STAND_IN_MEMORY").empty()) tell(event);
}

std::map<const void*, std::string>& symbols() {
    static std::map<const void*, std::string> byAddress;
    return byAddress;
}

}  // namespace

extern "C" {

struct NcclId {
    char bytes[128];
};

int ncclCommInitRank(void** communicator, int size, NcclId id, int rank) {
    if (!setting("STAND_IN_CONNECTS").empty()) tell("connects");
    return callNccl(ncclCommInitRank, __func__, communicator, size, id, rank);
}
int ncclCommAbort(void* communicator) { return callNccl(ncclCommAbort, __func__, communicator); }
int ncclGroupEnd() { return callNccl(ncclGroupEnd, __func__); }
int ncclSend(const void* from, size_t count, int type, int peer, void* communicator, cudaStream_t stream) {
    return callNccl(ncclSend, __func__, from, count, type, peer, communicator, stream);
}

/// An error that shows only later, while the stream never finishes.
int ncclCommGetAsyncError(void* communicator, int* error) {
    if (!hasFault("later")) return callNccl(ncclCommGetAsyncError, __func__, communicator, error);
    tell("later fails");
    *error = kNcclSystemError;
    return 0;
}

cudaError_t cudaStreamQuery(cudaStream_t stream) {
    return hasFault("later") ? cudaErrorNotReady : hiddenBy(cudaStreamQuery, __func__)(stream);
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
    const cudaError_t status = hiddenBy(cudaGetDeviceProperties, __func__)(properties, device);
    if (!setting("STAND_IN_UUIDS").empty()) properties->uuid.bytes[15] ^= static_cast<char>(ownRank());
    return status;
}

cudaError_t cudaDeviceGetDefaultMemPool(cudaMemPool_t* pool, int device) {
    // An interpreter's own calls come here too.
    Dl_info caller{};
    dladdr(__builtin_return_address(0), &caller);
    if (std::string(caller.dli_fname).find("libcudart") == std::string::npos) tellOfMemory("default pool");
    return hiddenBy(cudaDeviceGetDefaultMemPool, __func__)(pool, device);
}

cudaError_t cudaMallocAsync(void** block, size_t bytes, cudaStream_t stream) {
    tellOfMemory("default pool");
    return hiddenBy<cudaError_t(void**, size_t, cudaStream_t)>(cudaMallocAsync, __func__)(block, bytes, stream);
}

cudaError_t cudaMallocFromPoolAsync(void** block, size_t bytes, cudaMemPool_t pool, cudaStream_t stream) {
    tellOfMemory("own pool");
    return hiddenBy(cudaMallocFromPoolAsync, __func__)(block, bytes, pool, stream);
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* where, const void* pointer) {
    return hiddenBy(cudaPointerGetAttributes, __func__)(where, pointer);
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
    cudaPointerAttributes where{};
    if (kind == cudaMemcpyHostToDevice && cudaPointerGetAttributes(&where, from) == cudaSuccess)
        tellOfMemory(where.type == cudaMemoryTypeHost ? "pinned upload" : "pageable upload");
    if (kind == cudaMemcpyDeviceToHost && cudaPointerGetAttributes(&where, to) == cudaSuccess)
        tellOfMemory(where.type == cudaMemoryTypeHost ? "pinned download" : "pageable download");
    return hiddenBy(cudaMemcpyAsync, __func__)(to, from, bytes, kind, stream);
}

// The code that nvcc generates calls these three.
void __cudaRegisterFunction(void** binary, const void* address, char* onDevice, const char* symbol, int threadLimit,
                            void* thread, void* block, void* blockSize, void* gridSize, int* warpSize) {
    symbols()[address] = symbol;
    hiddenBy(__cudaRegisterFunction, __func__)(binary, address, onDevice, symbol, threadLimit, thread, block, blockSize,
                                               gridSize, warpSize);
}

int __cudaGetKernel(void** kernel, const void* address) {
    const int status = hiddenBy(__cudaGetKernel, __func__)(kernel, address);
    symbols()[*kernel] = symbols().at(address);
    return status;
}

int __cudaLaunchKernel(void* kernel, dim3 grid, dim3 block, void** arguments, size_t shared, cudaStream_t stream) {
    const auto launch = hiddenBy(__cudaLaunchKernel, __func__);
    const std::string wrong = setting("STAND_IN_KERNEL");
    if (!wrong.empty() && symbols().at(kernel).find(wrong) != std::string::npos) {
        tell("wrong kernel");
        launch(kernel, grid, block, arguments, shared, stream);
    }
    return launch(kernel, grid, block, arguments, shared, stream);
}
}
