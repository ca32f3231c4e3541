#pragma once

#include "backend/primitives.hpp"

namespace isohalo::BACKEND {

/// A hash's place among `size`.
HOST_DEVICE inline Index placeOf(u64 hash, Index size) { return static_cast<Index>((hash >> 32) * size >> 32); }

/// How many items ahead a CPU loop asks for the memory that it will need.
inline constexpr Index kLookAhead = 16;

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

    explicit KeyIndex(const Buffer<u64>& keys = {});
    [[nodiscard]] View view() const { return {keys_.data(), places_.data(), keys_.count()}; }
    [[nodiscard]] Buffer<Index> find(const Buffer<u64>& keys) const;

private:
    Buffer<u64> keys_;
    Buffer<Index> places_;
};

}  // namespace isohalo::BACKEND
