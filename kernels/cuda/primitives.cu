// The only file that includes CUB, which is slow to compile.
#include <thrust/iterator/counting_iterator.h>

#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_scan.cuh>
#include <cub/device/device_select.cuh>

#include "backend/primitives.hpp"

namespace isohalo::gpu {
namespace {

/// CUB's calls come in pairs: the first only sizes the scratch memory.
template <class Call>
void withScratch(Call call) {
    std::size_t bytes = 0;
    check(call(nullptr, bytes));
    const Buffer<u8> scratch(bytes + 1);
    check(call(scratch.data(), bytes));
}

template <class Key>
void radixSort(Buffer<Key>& keys, Buffer<Index>& values, int bits) {
    if (keys.size() < 2 || bits == 0) return;
    const Buffer<Key> spareKeys(keys.size());
    const Buffer<Index> spareValues(keys.size());
    cub::DoubleBuffer<Key> bothKeys(keys.data(), spareKeys.data());
    cub::DoubleBuffer<Index> bothValues(values.data(), spareValues.data());
    withScratch([&](void* scratch, std::size_t& bytes) {
        return cub::DeviceRadixSort::SortPairs(scratch, bytes, bothKeys, bothValues, keys.count(), 0, bits, stream());
    });
    if (bothKeys.selector != 0) keys = spareKeys;
    if (bothValues.selector != 0) values = spareValues;
}

template <class T>
void scan(const Buffer<T>& values) {
    if (values.empty()) return;
    withScratch([&](void* scratch, std::size_t& bytes) {
        return cub::DeviceScan::ExclusiveSum(scratch, bytes, values.data(), values.data(), values.count(), stream());
    });
}

__global__ void countLabelsKernel(const Index* labels, Index count, u32* counts) {
    const Index i = blockIdx.x * kBlockThreads + threadIdx.x;
    const Index label = i < count ? labels[i] : kNone;
    // One lane adds for all that share its label.
    const unsigned same = __match_any_sync(kAllLanes, label);
    if (label != kNone && lowestBit(same) == threadIdx.x % 32) atomicAdd(counts + label, countBits(same));
}

/// Raises bounds[0] to the greatest complement, and bounds[1] to the greatest value.
__global__ void valueRangeKernel(const u64* values, std::size_t count, u64* bounds) {
    u64 found[2] = {0, 0};
    for (std::size_t i = blockIdx.x * kBlockThreads + threadIdx.x; i < count; i += gridDim.x * kBlockThreads) {
        found[0] = max(found[0], ~values[i]);
        found[1] = max(found[1], values[i]);
    }
#pragma unroll
    for (int side = 0; side < 2; ++side) {
        const u32 high = __reduce_max_sync(kAllLanes, static_cast<u32>(found[side] >> 32));
        const u32 low = __reduce_max_sync(kAllLanes, found[side] >> 32 == high ? static_cast<u32>(found[side]) : 0);
        if (threadIdx.x % 32 == 0) fetchMax(bounds + side, u64{high} << 32 | low);
    }
}

}  // namespace

void sortPairs(Buffer<u32>& keys, Buffer<Index>& values, int bits) { radixSort(keys, values, bits); }
void sortPairs(Buffer<u64>& keys, Buffer<Index>& values, int bits) { radixSort(keys, values, bits); }
void exclusiveScan(const Buffer<u32>& values) { scan(values); }
void exclusiveScan(const Buffer<u64>& values) { scan(values); }

Buffer<Index> selectFlagged(const Buffer<u8>& flags, Index known) {
    if (flags.empty() || known == 0) return {};
    const Buffer<Index> places(known != kNone ? known : flags.size());
    const Buffer<Index> count(1);
    withScratch([&](void* scratch, std::size_t& bytes) {
        return cub::DeviceSelect::Flagged(scratch, bytes, thrust::counting_iterator<Index>(0), flags.data(),
                                          places.data(), count.data(), flags.count(), stream());
    });
    return known != kNone ? places : clone(places.slice(0, downloadOne(count)));
}

void countLabels(const Buffer<Index>& labels, const Buffer<u32>& counts) {
    if (labels.empty()) return;
    countLabelsKernel<<<blocksFor(labels.size(), kBlockThreads), kBlockThreads, 0, stream()>>>(
        labels.data(), labels.count(), counts.data());
    check(cudaGetLastError());
}

std::pair<u64, u64> valueRange(const Buffer<u64>& values) {
    constexpr unsigned kPerThread = 16;
    const Buffer<u64> bounds = filled<u64>(2, 0);
    if (!values.empty()) {
        valueRangeKernel<<<blocksFor(values.size(), kBlockThreads * kPerThread), kBlockThreads, 0, stream()>>>(
            values.data(), values.size(), bounds.data());
        check(cudaGetLastError());
    }
    const std::vector<u64> found = download(bounds);
    return {~found[0], found[1]};
}

}  // namespace isohalo::gpu
