#include "stream/keys.hpp"

#include "stream/tally.hpp"

namespace isohalo::BACKEND {
namespace {

Buffer<Index> runStarts(const Keys& sorted) {
    return selectWhere(sorted.size(),
                       [keys = sorted.data()] DEVICE(Index i) { return i == 0 || keys[i] != keys[i - 1]; });
}

Keys withNeighbours(const Keys& boxes, const Lattice& lattice, int axis) {
    return tabulate<u64>(3 * boxes.size(), [from = boxes.data(), lattice, axis] DEVICE(Index i) {
        return lattice.neighbour(from[i / 3], axis, static_cast<int>(i % 3) - 1);
    });
}

/// Which slot a key ends in depends on the threads' order, but what a search finds does not.
void insertKeys(const Keys& keys, KeyIndex::View view, u64* slots, Index* places) {
    forEach(keys.size(), [from = keys.data(), view, slots, places] DEVICE(Index i) {
        Index slot = view.start(from[i]);
        while (compareAndSwap(slots + slot, u64{KeyIndex::kVacant}, from[i]) != KeyIndex::kVacant)
            slot = view.next(slot);
        places[slot] = i;
    });
}

}  // namespace

Buffer<u64> joinOverRanks(Ranks& ranks, const Buffer<u64>& values) {
    return ranks.size() == 1 ? values : upload(gatherAll(ranks, download(values)));
}

Keys keysAt(const Buffer<double>& positions, const Lattice& lattice) {
    return tabulate<u64>(positions.size() / 3, [xyz = positions.data(), lattice] DEVICE(Index i) {
        return lattice.keyAt(xyz + std::size_t{3} * i);
    });
}

Keys distinct(Keys keys, int bits) {
    Buffer<Index> order = sequence(keys.size());
    sortPairs(keys, order, bits);
    return gather(keys, runStarts(keys));
}

Counts sumByKey(Counts counts, int bits) {
    const Index size = counts.keys.count();
    Buffer<Index> order = sequence(size);
    sortPairs(counts.keys, order, bits);
    const Buffer<u64> before = tabulate<u64>(size + 1, [from = counts.counts.data(), at = order.data(),
                                                        size] DEVICE(Index i) { return i < size ? from[at[i]] : 0; });
    exclusiveScan(before);
    const Buffer<Index> starts = runStarts(counts.keys);
    return {gather(counts.keys, starts),
            tabulate<u64>(starts.size(), [sum = before.data(), at = starts.data(), runs = starts.count(), size] DEVICE(
                                             Index i) { return sum[i + 1 < runs ? at[i + 1] : size] - sum[at[i]]; })};
}

Counts heaviest(const Counts& counts, std::size_t most) {
    if (counts.size() == 0) return {};
    const u64 greatest = valueRange(counts.counts).second;
    Buffer<u64> shortfall = tabulate<u64>(
        counts.size(), [from = counts.counts.data(), greatest] DEVICE(Index i) { return greatest - from[i]; });
    Buffer<Index> order = sequence(counts.size());
    sortPairs(shortfall, order, bitsFor(greatest));
    order = order.slice(0, std::min(most, order.size()));
    return {gather(counts.keys, order), gather(counts.counts, order)};
}

Keys dilate(Keys boxes, const Lattice& lattice, int steps) {
    for (int turn = 0; turn < 3 * steps; ++turn) {
        boxes = distinct(withNeighbours(boxes, lattice, turn % 3), lattice.keyBits());
    }
    return boxes;
}

KeyIndex::KeyIndex(const Keys& keys) : keys_(filled<u64>(keys.size() * 2 + 64, 0xff)), places_(keys_.size()) {
    insertKeys(keys, view(), keys_.data(), places_.data());
}

Buffer<Index> KeyIndex::find(const Keys& keys) const {
    return tabulate<Index>(keys.size(), [index = view(), from = keys.data(), count = keys.count()] DEVICE(Index i) {
        if (i + kLookAhead < count) index.expect(from[i + kLookAhead]);
        return index.find(from[i]);
    });
}

void countPlaces(const Buffer<Index>& places, const Buffer<u64>& counts) {
    tally(counts, 1, places.size(), [at = places.data()] DEVICE(int, Index i) { return Update{at[i], 1}; });
}

}  // namespace isohalo::BACKEND
