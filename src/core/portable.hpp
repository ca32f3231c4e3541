#pragma once

#include <cstdint>
#include <cstring>

#ifdef __CUDACC__
#define HOST_DEVICE __host__ __device__
#define ISOHALO_UNROLL _Pragma("unroll")
#else
#define HOST_DEVICE
/// Unrolls whole a loop of a known length.
#define ISOHALO_UNROLL _Pragma("GCC unroll 128")
#endif

namespace isohalo {

using u8 = std::uint8_t;
using i32 = std::int32_t;
using u32 = std::uint32_t;
using i64 = std::int64_t;
using u64 = std::uint64_t;

/// A place in the arrays of one part of a job. A part holds under 2^31 particles; all that spans parts is 64-bit.
using Index = u32;
inline constexpr Index kNone = ~Index{0};

/// A warp's width on every back end. It fixes the order of sums, so it is part of the answer.
inline constexpr Index kLanes = 32;

template <class To, class From>
HOST_DEVICE inline To bitCast(From value) {
    static_assert(sizeof(To) == sizeof(From));
    To result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}

template <class T>
HOST_DEVICE constexpr T divideRoundingUp(T count, T divisor) {
    return (count + divisor - 1) / divisor;
}

/// The first of [begin, end) at which `isBefore` is false. It must be true, then false.
template <class Predicate>
HOST_DEVICE inline Index partitionPoint(Index begin, Index end, Predicate isBefore) {
    while (begin < end) {
        const Index middle = begin + (end - begin) / 2;
        if (isBefore(middle)) {
            begin = middle + 1;
        } else {
            end = middle;
        }
    }
    return begin;
}

/// SplitMix64's finaliser: a bijection that spreads every bit over all.
HOST_DEVICE constexpr u64 mixBits(u64 bits) {
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL;
    return bits ^ (bits >> 31);
}

}  // namespace isohalo
