// Sets of keys in the back end's memory, and counts by key.
#pragma once

#include <vector>

#include "backend/key_index.hpp"
#include "ranks/gather.hpp"
#include "stream/lattice.hpp"

namespace isohalo::BACKEND {

using Keys = Buffer<u64>;

struct Counts {
    Keys keys;
    Buffer<u64> counts;

    [[nodiscard]] std::size_t size() const { return keys.size(); }
};

/// Collective: all ranks' values, in rank order.
Buffer<u64> joinOverRanks(Ranks& ranks, const Buffer<u64>& values);

/// The box of each position, of which there are three doubles each.
Keys keysAt(const Buffer<double>& positions, const Lattice& lattice);

/// Each key once, ascending. Keys are under 2^bits, and may be overwritten.
Keys distinct(Keys keys, int bits);
/// The same, with the counts of equal keys added up.
Counts sumByKey(Counts counts, int bits);
/// The `most` greatest counts, from the top. Equal ones keep their order.
Counts heaviest(const Counts& counts, std::size_t most);
/// The boxes within `steps` of these along each axis. Both lists are distinct and ascending.
Keys dilate(Keys boxes, const Lattice& lattice, int steps = 1);

/// Adds 1 to counts[place] for each place that is not kNone.
void countPlaces(const Buffer<Index>& places, const Buffer<u64>& counts);

}  // namespace isohalo::BACKEND
