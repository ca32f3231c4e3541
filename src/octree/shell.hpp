#pragma once

#include "core/grid.hpp"

namespace isohalo {

/// A squared distance as the bits of its float. They are in the floats' order, and between two that differ by 1 there
/// is no other distance.
using DistanceBits = u32;

/// Adding this doubles a squared distance.
inline constexpr DistanceBits kOctave = 1 << 23;
/// The bits of 2^64, which is more than any squared distance on the grid.
inline constexpr DistanceBits kBeyondAll = (127 + 64) * kOctave;

/// The end of the shell that holds the same points as a sphere.
inline DistanceBits endOf(const Sphere& sphere) {
    const DistanceBits bits = bitCast<u32>(sphere.radiusSquared);
    return bits < kBeyondAll ? bits + 1 : kBeyondAll;
}

/// Holds the points whose distanceSquared from `centre` is at least `begin`, and under `end`.
struct Shell {
    Point centre;
    DistanceBits begin, end;
};

/// How many points of one part a shell holds, and the sums of the two words of their masses in fixed point.
struct ShellSums {
    u64 count = 0, coarse = 0, fine = 0;
};

}  // namespace isohalo
