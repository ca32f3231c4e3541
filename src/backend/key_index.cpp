#include "backend/key_index.hpp"

namespace isohalo::BACKEND {
namespace {

/// Which slot a key ends in depends on the threads' order, but what a search finds does not.
void insertKeys(const Buffer<u64>& keys, KeyIndex::View view, u64* slots, Index* places) {
    forEach(keys.size(), [from = keys.data(), view, slots, places] DEVICE(Index i) {
        Index slot = view.start(from[i]);
        while (compareAndSwap(slots + slot, u64{KeyIndex::kVacant}, from[i]) != KeyIndex::kVacant)
            slot = view.next(slot);
        places[slot] = i;
    });
}

}  // namespace

KeyIndex::KeyIndex(const Buffer<u64>& keys) : keys_(filled<u64>(keys.size() * 2 + 64, 0xff)), places_(keys_.size()) {
    insertKeys(keys, view(), keys_.data(), places_.data());
}

Buffer<Index> KeyIndex::find(const Buffer<u64>& keys) const {
    return tabulate<Index>(keys.size(), [index = view(), from = keys.data(), count = keys.count()] DEVICE(Index i) {
        if (i + kLookAhead < count) index.expect(from[i + kLookAhead]);
        return index.find(from[i]);
    });
}

}  // namespace isohalo::BACKEND
