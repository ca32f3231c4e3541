// Lane loops on a warp. cpu/lane_loops.hpp has the same set, and says what each does.
#pragma once

#include "cuda/execution.cuh"

#define ISOHALO_UNROLL_ON_GPU _Pragma("unroll 4")

namespace isohalo::gpu {

template <class T>
class PerLane {
public:
    PerLane() = default;
    __device__ explicit PerLane(const T& value) : value_(value) {}
    __device__ T& operator[](Index /*lane*/) { return value_; }
    __device__ const T& operator[](Index /*lane*/) const { return value_; }

private:
    T value_;
};

namespace lanes {

__device__ inline Index ownLane() { return threadIdx.x % kLanes; }

template <class Function>
__device__ void onEach(Function f) {
    f(ownLane());
}

template <class Function>
__device__ void onRange(Index first, Index end, Function f) {
#pragma unroll 1
    for (Index i = first + ownLane(); i < end; i += kLanes) f(ownLane(), i);
    __syncwarp();
}

template <class Function>
__device__ void onRangeInStep(Index first, Index end, Function f) {
    onRange(first, end, f);
}

template <class Function>
__device__ void once(Function f) {
    __syncwarp();
    if (ownLane() == 0) f();
    __syncwarp();
}

__device__ inline bool anyUnder(const PerLane<float>& values, float limit) {
    return __any_sync(kAllLanes, values[0] < limit) != 0;
}

template <class T, class Join>
__device__ T fold(PerLane<T>& values, Join join) {
    struct Words {
        u32 word[sizeof(T) / sizeof(u32)];
    };
    T value = values[0];
#pragma unroll
    for (int half = kLanes / 2; half > 0; half /= 2) {
        auto other = bitCast<Words>(value);
#pragma unroll
        for (u32& word : other.word) word = __shfl_xor_sync(kAllLanes, word, half);
        value = join(value, bitCast<T>(other));
    }
    return value;
}

inline constexpr unsigned kPerBlock = ISOHALO_LOOP_WARPS;

template <class Function>
__global__ void __launch_bounds__(kPerBlock* kLanes, 1) laneLoopKernel(Index count, Function f) {
    const Index item = blockIdx.x * kPerBlock + threadIdx.x / kLanes;
    if (item < count) f(item);
}

}  // namespace lanes

template <class Function>
void forEachOnLanes(std::size_t count, Function f) {
    if (count == 0) return;
    lanes::laneLoopKernel<<<blocksFor(count, lanes::kPerBlock), lanes::kPerBlock * kLanes, 0, stream()>>>(
        static_cast<Index>(count), f);
    check(cudaGetLastError());
}

class Crew {
public:
    static constexpr unsigned kWarps = ISOHALO_CREW_WARPS;

    __device__ explicit Crew(bool isBlock) : size_(isBlock ? kWarps * kLanes : kLanes) {}

    template <class Function>
    __device__ void onRange(Index first, Index end, Function f) const {
#pragma unroll 1
        for (Index i = first + (threadIdx.x & (size_ - 1)); i < end; i += size_) f(lanes::ownLane(), i);
    }
    template <class Function>
    __device__ void onRangeInStep(Index first, Index end, Function f) const {
        onRange(first, end, f);
    }
    template <class Function>
    __device__ void onLaneOf(Index offset, Function f) const {
        if (((offset ^ threadIdx.x) & (size_ - 1)) == 0) f();
    }
    __device__ u64 greatest(PerLane<u64>& values) const {
        const u64 own = ofWarp(values[0]);
        if (size_ == kLanes) return own;
        __shared__ u64 ofWarps[kWarps];
        if (lanes::ownLane() == 0) ofWarps[threadIdx.x / kLanes] = own;
        __syncthreads();
        const u64 theirs = ofWarps[threadIdx.x % kWarps];
        __syncthreads();
        return ofWarp(theirs);
    }

private:
    static_assert(kWarps <= kLanes && (kWarps & (kWarps - 1)) == 0);

    static __device__ u64 ofWarp(u64 value) {
        const u32 high = __reduce_max_sync(kAllLanes, static_cast<u32>(value >> 32));
        return u64{high} << 32 | __reduce_max_sync(kAllLanes, value >> 32 == high ? static_cast<u32>(value) : 0);
    }

    Index size_;
};

template <class Function>
__global__ void __launch_bounds__(Crew::kWarps* kLanes) crewKernel(Index count, Index large, Function f) {
    const bool isBlock = blockIdx.x < large;
    const Index item = isBlock ? blockIdx.x : large + (blockIdx.x - large) * Crew::kWarps + threadIdx.x / kLanes;
    if (item < count) f(item, Crew(isBlock));
}

template <class Function>
void forEachOnCrews(std::size_t count, std::size_t large, Function f) {
    if (count == 0) return;
    crewKernel<<<blocksFor(large, 1) + blocksFor(count - large, Crew::kWarps), Crew::kWarps * kLanes, 0, stream()>>>(
        static_cast<Index>(count), static_cast<Index>(large), f);
    check(cudaGetLastError());
}

}  // namespace isohalo::gpu
