#pragma once

#include "backend/key_index.hpp"

namespace isohalo::BACKEND {

/// Finds a key's place among distinct, ascending keys, where most searches fail and the keys come in runs, as the boxes
/// of a region do. A hash table has a slot for each *row* of 32 consecutive keys that holds one, with a bit for each.
/// So it is several times smaller than a KeyIndex, and a search reads one line of the cache.
class KeySet {
public:
    struct alignas(16) Slot {
        u64 row;
        u32 present;
        Index first;  ///< the place of the row's lowest key
    };

    struct View {
        const Slot* slots;
        Index size;

        DEVICE Index start(u64 row) const { return placeOf(mixBits(row), size); }
        DEVICE Index next(Index slot) const { return slot + 1 == size ? 0 : slot + 1; }
        /// kNone where the key is absent.
        DEVICE Index find(u64 key) const {
            const u32 bit = 1U << key % 32;
            for (Index at = start(key / 32);; at = next(at)) {
                const Slot slot = slots[at];
                if (slot.row == key / 32)
                    return (slot.present & bit) != 0 ? slot.first + countBits(slot.present & (bit - 1)) : kNone;
                if (slot.row == KeyIndex::kVacant) return kNone;
            }
        }
    };

    struct Matches {
        Buffer<Index> items;   ///< ascending places among the keys that were asked for
        Buffer<Index> places;  ///< of those in the set; kNone for the few strangers among them
    };

    explicit KeySet(const Buffer<u64>& keys);
    [[nodiscard]] View view() const { return {slots_.data(), slots_.count()}; }
    [[nodiscard]] Buffer<Index> find(const Buffer<u64>& keys) const;
    /// A sieve of bits, which fits in the cache and is asked without a branch, first turns most strangers away.
    [[nodiscard]] Matches match(const Buffer<u64>& keys) const;

private:
    Buffer<Slot> slots_;
    Buffer<u32> sieve_;
};

}  // namespace isohalo::BACKEND
