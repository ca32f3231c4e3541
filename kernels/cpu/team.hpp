// A team is 32 lanes that work on one item: SIMD lanes of one thread here, a warp in cuda/team.cuh. Code outside the
// calls below must be the same for all lanes. Both back ends add in the same order, so they round alike.
#pragma once

#include <algorithm>
#include <array>

#include "cpu/execution.hpp"

// GCC needs telling that lanes are independent. Clang finds out, and would warn of each loop that it leaves scalar.
#ifdef __clang__
#define ISOHALO_LANE_LOOP
#else
#define ISOHALO_LANE_LOOP _Pragma("omp simd")
#endif

namespace isohalo::cpu {

inline constexpr Index kTeamSize = 32;

/// A value for each lane. A lane touches only its own.
template <class T>
class PerLane {
public:
    PerLane() = default;
    explicit PerLane(const T& value) { values_.fill(value); }
    T& operator[](std::size_t lane) { return values_[lane]; }
    const T& operator[](std::size_t lane) const { return values_[lane]; }

private:
    alignas(64) std::array<T, kTeamSize> values_;
};

namespace team {

/// Calls f(lane) on every lane.
template <class Function>
void onLanes(Function f) {
    ISOHALO_LANE_LOOP
    for (std::size_t lane = 0; lane < kTeamSize; ++lane) f(lane);
}

/// Calls f(lane, i) for each i of [first, end), dealt to the lanes in turn.
template <class Function>
void onRange(Index first, Index end, Function f) {
    for (std::size_t base = first; base < end; base += kTeamSize) {
        const std::size_t count = std::min<std::size_t>(kTeamSize, end - base);
        ISOHALO_LANE_LOOP
        for (std::size_t lane = 0; lane < count; ++lane) f(lane, base + lane);
    }
}

/// Calls f() on one lane, after all that the lanes did so far and before all that follows.
template <class Function>
void once(Function f) {
    f();
}

/// Whether any lane's value is at most `limit`.
inline bool anyAtMost(const PerLane<float>& values, float limit) {
    int found = 0;
    for (const int half : {0, 16}) {
        for (int lane = 0; lane < 16; ++lane) found |= values[half + lane] <= limit ? 1 : 0;
    }
    return found != 0;
}

/// Folds the lanes' values, which are lost. `join` must not mind the order of its two arguments.
template <class T, class Join>
T fold(PerLane<T>& values, Join join) {
    for (Index half = kTeamSize / 2; half > 0; half /= 2) {
        for (Index lane = 0; lane < half; ++lane) values[lane] = join(values[lane], values[lane + half]);
    }
    return values[0];
}

#ifdef __x86_64__
template <class Function>
__attribute__((target("avx512f,avx512vl,avx512dq,avx512bw,fma"), flatten)) void runAvx512(Function f, Index item) {
    f(item);
}

template <class Function>
__attribute__((target("avx2,fma"), flatten)) void runAvx2(Function f, Index item) {
    f(item);
}
#endif

}  // namespace team

/// Has a team call f(item) for each item under `count`, in the widest instructions that the processor has.
template <class Function>
void forEachByTeam(std::size_t count, Function f) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw")) {
        return forEachUneven(count, [f](Index item) { team::runAvx512(f, item); });
    }
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        return forEachUneven(count, [f](Index item) { team::runAvx2(f, item); });
    }
#endif
    forEachUneven(count, f);
}

}  // namespace isohalo::cpu
