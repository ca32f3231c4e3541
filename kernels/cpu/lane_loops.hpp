// Lane loops: a warp's kLanes lanes work on one item in plain C++, with any types. Here they are loops of one thread,
// which the compiler vectorises; cuda/lane_loops.cuh has the same set. Code outside the calls below must be the same
// for all lanes. Both back ends add in the same order, so they round alike.
#pragma once

#include <array>

#include "cpu/execution.hpp"
#include "cpu/instruction_set.hpp"

// GCC needs telling that lanes are independent. Clang finds out, and would warn of each loop that it leaves scalar.
#ifdef __clang__
#define ISOHALO_LANE_LOOP
#else
#define ISOHALO_LANE_LOOP _Pragma("omp simd")
#endif
/// Unrolls a loop on the GPU only, where its upkeep costs as much as any other instruction.
#define ISOHALO_UNROLL_ON_GPU

namespace isohalo::cpu {

/// A value for each lane. A lane touches only its own.
template <class T>
class PerLane {
public:
    PerLane() = default;
    explicit PerLane(const T& value) { values_.fill(value); }
    T& operator[](std::size_t lane) { return values_[lane]; }
    const T& operator[](std::size_t lane) const { return values_[lane]; }

private:
    alignas(64) std::array<T, kLanes> values_;
};

namespace lanes {

/// Calls f(lane) on every lane. Two loops of 16 each fit the widest vector.
template <class Function>
void onEach(Function f) {
    ISOHALO_UNROLL
    for (std::size_t half = 0; half < kLanes; half += 16) {
        ISOHALO_LANE_LOOP
        for (std::size_t lane = 0; lane < 16; ++lane) f(half + lane);
    }
}

/// Calls f(lane, i) for each i of [first, end), dealt to the lanes in turn.
template <class Function>
void onRange(Index first, Index end, Function f) {
    for (Index i = first; i < end; ++i) f((i - first) % kLanes, i);
}

/// As onRange(), for work without branches or gathers, which gains from SIMD.
template <class Function>
void onRangeInStep(Index first, Index end, Function f) {
    std::size_t base = first;
    for (; base + kLanes <= end; base += kLanes) onEach([&](std::size_t lane) { f(lane, base + lane); });
    for (std::size_t lane = 0; base + lane < end; ++lane) f(lane, base + lane);
}

/// Calls f() on one lane, after all that the lanes did so far and before all that follows.
template <class Function>
void once(Function f) {
    f();
}

/// Whether any lane's value is under `limit`. None may be negative, so that they compare as integers.
inline bool anyUnder(const PerLane<float>& values, float limit) {
    using Eight = i32 __attribute__((vector_size(32)));
    using Four = i32 __attribute__((vector_size(16)));
    Eight signs{};
    ISOHALO_UNROLL
    for (std::size_t lane = 0; lane < kLanes; lane += 8) {
        Eight part;
        std::memcpy(&part, &values[lane], sizeof part);
        signs |= part - bitCast<i32>(limit);
    }
    const Four four = Four{signs[0], signs[1], signs[2], signs[3]} | Four{signs[4], signs[5], signs[6], signs[7]};
    const auto two = bitCast<std::array<u64, 2>>(four);
    return ((two[0] | two[1]) & 0x8000000080000000ULL) != 0;
}

/// Folds the lanes' values, which are lost. `join` must not mind the order of its two arguments.
template <class T, class Join>
T fold(PerLane<T>& values, Join join) {
    for (Index half = kLanes / 2; half > 0; half /= 2) {
        for (Index lane = 0; lane < half; ++lane) values[lane] = join(values[lane], values[lane + half]);
    }
    return values[0];
}

#ifdef __x86_64__
template <class Function>
__attribute__((target("avx512f,avx512vl,avx512dq,avx512bw,fma"), flatten)) void runAvx512(Function f, Index item) {
    if (item == 0) setsUsed.byLoops |= kAvx512;
    f(item);
}

template <class Function>
__attribute__((target("avx2,fma"), flatten)) void runAvx2(Function f, Index item) {
    if (item == 0) setsUsed.byLoops |= kAvx2;
    f(item);
}
#endif

}  // namespace lanes

/// Has a warp call f(item) for each item under `count`.
template <class Function>
void forEachOnLanes(std::size_t count, Function f) {
#ifdef __x86_64__
    const InstructionSet set = chosenInstructionSet();
    if (set == kAvx512) return forEachUneven(count, [f](Index item) { lanes::runAvx512(f, item); });
    if (set == kAvx2) return forEachUneven(count, [f](Index item) { lanes::runAvx2(f, item); });
#endif
    if (count > 0) setsUsed.byLoops |= kBaseline;
    forEachUneven(count, f);
}

/// Those who work on one item: on a GPU a warp, or all warps of a block. A lane's values are its own warp's.
struct Crew {
    /// Deals [first, end) to all lanes of the crew in turn.
    template <class Function>
    static void onRange(Index first, Index end, Function f) {
        lanes::onRange(first, end, f);
    }
    template <class Function>
    static void onRangeInStep(Index first, Index end, Function f) {
        lanes::onRangeInStep(first, end, f);
    }
    /// Calls f() on the lane to which those two deal the item that is `offset` after the first.
    template <class Function>
    static void onLaneOf(Index /*offset*/, Function f) {
        f();
    }
    /// The greatest value on any lane of the crew. The values are lost.
    static u64 greatest(PerLane<u64>& values) {
        return lanes::fold(values, [](u64 a, u64 b) { return a > b ? a : b; });
    }
};

/// Has a crew call f(item, crew) for each item under `count`. The first `large` items get a block each.
template <class Function>
void forEachOnCrews(std::size_t count, std::size_t /*large*/, Function f) {
    forEachOnLanes(count, [f](Index item) { f(item, Crew()); });
}

}  // namespace isohalo::cpu
