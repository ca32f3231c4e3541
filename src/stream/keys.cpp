#include "stream/keys.hpp"

#include "backend/tally.hpp"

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

void countPlaces(const Buffer<Index>& places, const Buffer<u64>& counts) {
    tally(counts, 1, places.size(), [at = places.data()] DEVICE(int, Index i) { return Update{at[i], 1}; });
}

}  // namespace isohalo::BACKEND
