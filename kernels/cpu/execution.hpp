// Loops and atomics of the CPU back end. cuda/execution.cuh has the same set.
#pragma once

#include <omp.h>

#include <bit>
#include <cstddef>

#include "core/portable.hpp"

#define BACKEND cpu
/// Marks a lambda or a function that runs on the back end.
#define DEVICE
/// Unrolls a short loop on the CPU only. nvcc decides for itself.
#define ISOHALO_UNROLL_ON_CPU _Pragma("GCC unroll 11")

namespace isohalo::cpu {

inline constexpr bool kOnGpu = false;

/// Deals the items to the threads in runs, of which each thread gets many, so that all finish together.
template <class Function>
void forEachInRuns(std::size_t count, std::size_t shortestRun, Function f) {
    constexpr std::size_t kRunsPerThread = 128;
    const std::size_t run = shortestRun + count / (kRunsPerThread * omp_get_max_threads());
#pragma omp parallel for schedule(dynamic, run) firstprivate(f) if (count > shortestRun)
    for (std::size_t i = 0; i < count; ++i) f(static_cast<Index>(i));
}

/// Calls f(i) for each i under `count`, in any order.
template <class Function>
void forEach(std::size_t count, Function f) {
    forEachInRuns(count, 1024, f);
}

/// As forEach(), for items that are costly or differ much in cost. Not inlined, an item has all the registers.
template <class Function>
void forEachUneven(std::size_t count, Function f) {
    forEachInRuns(
        count, 1, [f](Index i) __attribute__((noinline)) { f(i); });
}

/// Runs two jobs that share no output. A GPU overlaps them.
template <class First, class Second>
void runSideBySide(First first, Second second) {
    first();
    second();
}

// The atomics are relaxed, and return the old value.
template <class T>
T atomicLoad(const T* word) {
    return __atomic_load_n(word, __ATOMIC_RELAXED);
}

template <class T>
void atomicStore(T* word, T value) {
    __atomic_store_n(word, value, __ATOMIC_RELAXED);
}

template <class T>
T fetchAdd(T* word, T value) {
    return __atomic_fetch_add(word, value, __ATOMIC_RELAXED);
}

inline u32 fetchOr(u32* word, u32 bits) {
    return __atomic_fetch_or(word, bits, __ATOMIC_RELAXED);
}  // NOLINT(*-non-const-parameter)

template <class T>
T compareAndSwap(T* word, T expected, T value) {
    __atomic_compare_exchange_n(word, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
}

template <class T>
T fetchMin(T* word, T value) {
    T old = atomicLoad(word);
    while (value < old && !__atomic_compare_exchange_n(word, &old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    return old;
}

template <class T>
T fetchMax(T* word, T value) {
    T old = atomicLoad(word);
    while (value > old && !__atomic_compare_exchange_n(word, &old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    return old;
}

inline int countBits(u32 bits) { return __builtin_popcount(bits); }
/// `bits` must not be 0.
inline int lowestBit(u32 bits) { return __builtin_ctz(bits); }
inline int bitWidth(u64 bits) { return static_cast<int>(std::bit_width(bits)); }
/// Asks for memory that will soon be needed. Forced inline, since GCC drops a call that only prefetches.
[[gnu::always_inline]] inline void prefetch(const void* address) { __builtin_prefetch(address); }

}  // namespace isohalo::cpu
