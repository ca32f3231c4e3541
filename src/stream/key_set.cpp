#include "stream/key_set.hpp"

namespace isohalo::BACKEND {
namespace {

/// Which slot a row ends in depends on the threads' order, but what a search finds does not.
Buffer<KeySet::Slot> slotsOf(const Buffer<u64>& keys) {
    const u64* key = keys.data();
    const Buffer<Index> firsts =
        selectWhere(keys.size(), [key] DEVICE(Index i) { return i == 0 || key[i] / 32 != key[i - 1] / 32; });
    Buffer<KeySet::Slot> slots = filled<KeySet::Slot>(3 * firsts.size() + 1, 0xff);
    forEach(firsts.size(), [key, count = keys.count(), first = firsts.data(), slot = slots.data(),
                            view = KeySet::View{slots.data(), slots.count()}] DEVICE(Index i) {
        const u64 row = key[first[i]] / 32;
        u32 present = 0;
        for (Index k = first[i]; k < count && key[k] / 32 == row; ++k) present |= 1U << key[k] % 32;
        Index at = view.start(row);
        while (compareAndSwap(&slot[at].row, u64{KeyIndex::kVacant}, row) != KeyIndex::kVacant) at = view.next(at);
        slot[at].present = present;
        slot[at].first = first[i];
    });
    return slots;
}

/// The word of a sieve that stands for a key, and two of its bits.
struct SieveBits {
    Index word;
    u32 mask;
};

DEVICE inline SieveBits sieveBitsOf(u64 key, Index words) {
    const u64 hash = (key ^ key >> 29) * 0x9e3779b97f4a7c15ULL;
    return {placeOf(hash, words), 1U << (hash >> 27 & 31) | 1U << (hash >> 22 & 31)};
}

Buffer<u32> sieveOf(const Buffer<u64>& keys) {
    Buffer<u32> sieve = filled<u32>(keys.size() / 3 + 1, 0);
    forEach(keys.size(), [from = keys.data(), word = sieve.data(), words = sieve.count()] DEVICE(Index i) {
        const SieveBits bits = sieveBitsOf(from[i], words);
        fetchOr(word + bits.word, bits.mask);
    });
    return sieve;
}

Buffer<Index> sift(const Buffer<u64>& keys, const Buffer<u32>& sieve) {
    return selectWhere(keys.size(), [from = keys.data(), word = sieve.data(), words = sieve.count()] DEVICE(Index i) {
        const SieveBits bits = sieveBitsOf(from[i], words);
        return (word[bits.word] & bits.mask) == bits.mask;
    });
}

}  // namespace

KeySet::KeySet(const Buffer<u64>& keys) : slots_(slotsOf(keys)), sieve_(sieveOf(keys)) {}

Buffer<Index> KeySet::find(const Buffer<u64>& keys) const {
    return tabulate<Index>(keys.size(), [set = view(), from = keys.data(), count = keys.count()] DEVICE(Index i) {
        if (i + kLookAhead < count) prefetch(set.slots + set.start(from[i + kLookAhead] / 32));
        return set.find(from[i]);
    });
}

KeySet::Matches KeySet::match(const Buffer<u64>& keys) const {
    const Buffer<Index> passed = sift(keys, sieve_);
    return {passed, find(gather(keys, passed))};
}

}  // namespace isohalo::BACKEND
