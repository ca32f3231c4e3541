#pragma once

#include "core/grid.hpp"

namespace isohalo {

/// A squared distance as the bits of its float. They are in the floats' order, and between two that differ by 1 there
/// is no other distance.
using DistanceBits = u32;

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
