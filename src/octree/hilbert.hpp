// The Peano-Hilbert curve through the grid. A point's place on it has 96 bits, read in three words.
#pragma once

#include "particles/particles.hpp"

namespace isohalo::BACKEND {

/// The curve as a machine that descends three octree levels in a step. An entry, found by the state and three bits
/// of each coordinate, has the next state above its nine bits of the key.
Buffer<std::uint16_t> hilbertTable();

/// The same machine for one level, backwards. Entry 8 * state + place has the next state above the three bits of the
/// octant, x first, that comes at this place along the curve. The root's state is 0.
std::vector<u8> childrenAlongCurve();

/// The 64 bits of the key that end with word `word`.
DEVICE inline u64 hilbertKey(const std::uint16_t* table, Point point, int word) {
    const int steps = divideRoundingUp(32 * (word + 1), 9);
    const int surplus = 9 * steps - 32 * (word + 1);
    u64 key = 0;
    u32 entry = 0;
    ISOHALO_UNROLL_ON_CPU
    for (int step = 0; step < steps; ++step) {
        entry = table[(entry & ~511U) | point.x >> 29 << 6 | point.y >> 29 << 3 | point.z >> 29];
        key = step + 1 < steps ? key << 9 | (entry & 511) : key << (9 - surplus) | (entry & 511) >> surplus;
        point = {point.x << 3, point.y << 3, point.z << 3};
    }
    return key;
}

/// Sorts points along the curve, finely enough that any kLanes in a row are compact. Returns where each one was.
Buffer<Index> sortAlongCurve(Points& points);

/// Where points stood in a list that was along the curve, so that any choice of them gets that order without a sort.
struct CurvePlaces {
    Buffer<Index> place;  ///< all differ
    Index end = 0;        ///< above all of those

    /// The numbers of the entries of `chosen`, in the curve's order.
    [[nodiscard]] Buffer<Index> orderOf(const Buffer<Index>& chosen) const;
};

}  // namespace isohalo::BACKEND
