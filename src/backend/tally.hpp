// Many updates of few counters. On a GPU the lanes of a warp that meet at one counter send one atomic between them,
// so a hot cell costs no more than a cold one. On the CPU a thread takes a whole row, and needs no atomics.
#pragma once

#include <algorithm>
#include <array>

#include "backend/backend.hpp"

namespace isohalo::BACKEND {

struct Update {
    Index counter = kNone;  ///< kNone for no update
    i32 amount = 1;
};

/// What a tally does with its amounts.
enum class Combine { sum, greatest };

#ifdef __CUDACC__

template <Combine kHow, class Counter, class Function>
__global__ void __launch_bounds__(kBlockThreads) tallyKernel(Counter* counters, Index count, int rows, Function f) {
    const Index i = blockIdx.x * kBlockThreads + threadIdx.x;
    for (int row = 0; row < rows; ++row) {
        Update update = i < count ? f(row, i) : Update{};
        const unsigned same = __match_any_sync(kAllLanes, update.counter);
        if (update.counter == kNone) continue;
        if (countBits(same) > 1) {
            update.amount =
                kHow == Combine::sum ? __reduce_add_sync(same, update.amount) : __reduce_max_sync(same, update.amount);
        }
        if (lowestBit(same) != threadIdx.x % kLanes) continue;
        if constexpr (kHow == Combine::sum) {
            fetchAdd(counters + update.counter, static_cast<Counter>(update.amount));
        } else {
            fetchMax(counters + update.counter, static_cast<Counter>(update.amount));
        }
    }
}

#endif

/// Applies f(row, i) for each row and each i under `count`. Two rows never share a counter. Any kLanes amounts must add
/// up within an i32; sums wrap, so an unsigned counter holds a signed one. For Combine::greatest none is negative.
template <Combine kHow = Combine::sum, class Counter, class Function>
void tally(const Buffer<Counter>& counters, int rows, std::size_t count, Function f) {
    if (count == 0) return;
#ifdef __CUDACC__
    tallyKernel<kHow><<<blocksFor(count, kBlockThreads), kBlockThreads, 0, stream()>>>(
        counters.data(), static_cast<Index>(count), rows, f);
    check(cudaGetLastError());
#else
    forEachUneven(rows, [f, count, all = counters.data()](Index row) {
        // The counters of a batch are fetched together, which hides most of the memory's latency.
        constexpr std::size_t kBatch = 64;
        std::array<Update, kBatch> batch;
        for (std::size_t first = 0; first < count; first += kBatch) {
            std::size_t size = 0;
            for (std::size_t i = first; i < std::min(count, first + kBatch); ++i) {
                batch[size] = f(static_cast<int>(row), static_cast<Index>(i));
                if (batch[size].counter != kNone) __builtin_prefetch(all + batch[size++].counter);
            }
            for (const Update& update : std::span(batch).first(size)) {
                Counter& counter = all[update.counter];
                const auto amount = static_cast<Counter>(update.amount);
                counter = kHow == Combine::sum ? counter + amount : std::max(counter, amount);
            }
        }
    });
#endif
}

}  // namespace isohalo::BACKEND
