// Launches and atomics of the CUDA back end. cpu/execution.hpp has the same set, and says what each does.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <type_traits>

#include "core/portable.hpp"
#include "cuda/tuning.cuh"

#define BACKEND gpu
#define DEVICE __device__
#define ISOHALO_UNROLL_ON_CPU

namespace isohalo::gpu {

inline constexpr bool kOnGpu = true;
inline constexpr unsigned kAllLanes = 0xffffffffU;

/// Throws unless `status` is success.
void check(cudaError_t status);
/// The stream that takes the calling thread's work.
cudaStream_t stream();

/// Sends the work of its lifetime to a second stream, which starts after what the first holds now.
class SideStream {
public:
    SideStream();
    SideStream(const SideStream&) = delete;
    SideStream& operator=(const SideStream&) = delete;
    ~SideStream();
    /// Later work waits for all that the second stream holds.
    static void join();
};

inline constexpr unsigned kBlockThreads = 256;

template <class Function>
__global__ void __launch_bounds__(kBlockThreads) forEachKernel(Index count, Function f) {
    const Index i = blockIdx.x * kBlockThreads + threadIdx.x;
    if (i < count) f(i);
}

/// Throws where a launch cannot number its items with an Index.
unsigned blocksFor(std::size_t count, unsigned perBlock);

template <class Function>
void forEach(std::size_t count, Function f) {
    if (count == 0) return;
    forEachKernel<<<blocksFor(count, kBlockThreads), kBlockThreads, 0, stream()>>>(static_cast<Index>(count), f);
    check(cudaGetLastError());
}

template <class Function>
void forEachUneven(std::size_t count, Function f) {
    forEach(count, f);
}

template <class First, class Second>
void runSideBySide(First first, Second second) {
    {
        const SideStream side;
        first();
    }
    second();
    SideStream::join();
}

/// CUDA's atomics know 64-bit integers only as long long.
template <class T>
using AtomicWord =
    std::conditional_t<sizeof(T) == 4, T, std::conditional_t<std::is_signed_v<T>, long long, unsigned long long>>;

// In PTX's memory model a volatile access is a relaxed atomic one.
template <class T>
__device__ T atomicLoad(const T* word) {
    return *static_cast<const volatile T*>(word);
}

template <class T>
__device__ void atomicStore(T* word, T value) {
    *static_cast<volatile T*>(word) = value;
}

template <class T>
__device__ T fetchAdd(T* word, T value) {
    using Word = std::make_unsigned_t<AtomicWord<T>>;
    return static_cast<T>(atomicAdd(reinterpret_cast<Word*>(word), static_cast<Word>(value)));
}

__device__ inline u32 fetchOr(u32* word, u32 bits) { return atomicOr(word, bits); }

template <class T>
__device__ T compareAndSwap(T* word, T expected, T value) {
    using Word = std::make_unsigned_t<AtomicWord<T>>;
    return static_cast<T>(
        atomicCAS(reinterpret_cast<Word*>(word), static_cast<Word>(expected), static_cast<Word>(value)));
}

template <class T>
__device__ T fetchMin(T* word, T value) {
    return atomicMin(reinterpret_cast<AtomicWord<T>*>(word), static_cast<AtomicWord<T>>(value));
}

template <class T>
__device__ T fetchMax(T* word, T value) {
    return atomicMax(reinterpret_cast<AtomicWord<T>*>(word), static_cast<AtomicWord<T>>(value));
}

__device__ inline int countBits(u32 bits) { return __popc(bits); }
__device__ inline int lowestBit(u32 bits) { return __ffs(static_cast<int>(bits)) - 1; }
__device__ inline int bitWidth(u64 bits) { return 64 - __clzll(static_cast<long long>(bits)); }
__device__ inline void prefetch(const void* /*address*/) {}  // a GPU has other warps to run meanwhile

}  // namespace isohalo::gpu
