// Sets of keys in the back end's memory, and counts by key.
#pragma once

#include <vector>

#include "backend/primitives.hpp"
#include "ranks/gather.hpp"
#include "stream/lattice.hpp"

namespace isohalo::BACKEND {

using Keys = Buffer<u64>;

struct Counts {
    Keys keys;
    Buffer<u64> counts;

    [[nodiscard]] std::size_t size() const { return keys.size(); }
};

/// A hash's place among `size`.
HOST_DEVICE inline Index placeOf(u64 hash, Index size) { return static_cast<Index>((hash >> 32) * size >> 32); }

/// How many items ahead a CPU loop asks for the memory that it will need.
inline constexpr Index kLookAhead = 16;

/// A GPU has other warps to run meanwhile.
[[gnu::always_inline]] DEVICE inline void prefetch([[maybe_unused]] const void* address) {
#ifndef __CUDACC__
    __builtin_prefetch(address);
#endif
}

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
/// The boxes within `steps` of these along each axis, ascending.
Keys dilate(Keys boxes, const Lattice& lattice, int steps = 1);

/// Finds a key's place among distinct keys: a hash table with linear probing, under half full.
class KeyIndex {
public:
    static constexpr u64 kVacant = ~u64{0};

    struct View {
        const u64* keys;
        const Index* places;
        Index size;

        DEVICE Index start(u64 key) const { return placeOf(mixBits(key), size); }
        DEVICE Index next(Index slot) const { return slot + 1 == size ? 0 : slot + 1; }
        [[gnu::always_inline]] DEVICE void expect(u64 key) const {
            prefetch(keys + start(key));
            prefetch(places + start(key));
        }
        /// kNone where the key is absent.
        DEVICE Index find(u64 key) const {
            for (Index slot = start(key);; slot = next(slot)) {
                if (keys[slot] == kVacant) return kNone;
                if (keys[slot] == key) return places[slot];
            }
        }
    };

    explicit KeyIndex(const Keys& keys = {});
    [[nodiscard]] View view() const { return {keys_.data(), places_.data(), keys_.count()}; }
    [[nodiscard]] Buffer<Index> find(const Keys& keys) const;

private:
    Keys keys_;
    Buffer<Index> places_;
};

/// Adds 1 to counts[place] for each place that is not kNone.
void countPlaces(const Buffer<Index>& places, const Buffer<u64>& counts);

}  // namespace isohalo::BACKEND
