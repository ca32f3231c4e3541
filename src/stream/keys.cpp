#include "stream/keys.hpp"

#include "backend/tally.hpp"

namespace isohalo::BACKEND {
namespace {

Buffer<Index> runStarts(const Keys& sorted) {
    return selectWhere(sorted.size(),
                       [keys = sorted.data()] DEVICE(Index i) { return i == 0 || keys[i] != keys[i - 1]; });
}

/// Takes ascending keys whose lowest index is along `axis`. Gives the boxes within `steps` along it, with that index
/// moved to the top of the key. What the box before has brought is left out, which spares sorting most repeats.
Keys spreadAndTurn(const Keys& boxes, const Lattice& lattice, int axis, Index steps) {
    const Index width = 2 * steps + 1;
    const int bits = lattice.axisBits;
    const u64* key = boxes.data();
    const Buffer<Index> fresh = selectWhere(boxes.size() * width, [key, width, bits] DEVICE(Index i) {
        const Index box = i / width;
        return box == 0 || key[box] >> bits != key[box - 1] >> bits || key[box] - key[box - 1] + i % width >= width;
    });
    return tabulate<u64>(fresh.size(), [=, at = fresh.data(), count = lattice.perSide[axis]] DEVICE(Index i) {
        const u64 box = key[at[i] / width];
        const u32 index = static_cast<u32>(box) & ((1U << bits) - 1);
        return u64{(index + at[i] % width + steps * (count - 1)) % count} << 2 * bits | box >> bits;
    });
}

}  // namespace

Buffer<u64> joinOverRanks(Ranks& ranks, const Buffer<u64>& values) {
    return ranks.size() == 1 ? values : upload(gatherAll(ranks, download(values)));
}

Keys keysAt(const Buffer<double>& positions, const Lattice& lattice) {
    constexpr Index kPerRun = 8 * kLanes;
    Keys keys(positions.size() / 3);
    forEachOnLanes(divideRoundingUp(keys.count(), kPerRun), [xyz = positions.data(), out = keys.data(),
                                                             count = keys.count(), lattice] DEVICE(Index item) {
        const Index first = item * kPerRun;
        const Index end = count - first < kPerRun ? count : first + kPerRun;
        PerLane<u64> seen(0);
        lanes::onRangeInStep(first, end, [&](std::size_t lane, std::size_t i) {
            const u64 key = lattice.keyUnlessAstray(xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]);
            out[i] = key;
            seen[lane] |= key;
        });
        if (lanes::fold(seen, [](u64 a, u64 b) { return a | b; }) >> 63 == 0) return;
        lanes::onRange(first, end, [&](std::size_t /*lane*/, std::size_t i) { out[i] = lattice.keyAt(xyz + 3 * i); });
    });
    return keys;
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
    for (int axis = 2; steps > 0 && axis >= 0; --axis)
        boxes = distinct(spreadAndTurn(boxes, lattice, axis, steps), lattice.keyBits());
    return boxes;
}

void countPlaces(const Buffer<Index>& places, const Buffer<u64>& counts) {
    tally(counts, 1, places.size(), [at = places.data()] DEVICE(int, Index i) { return Update{at[i], 1}; });
}

}  // namespace isohalo::BACKEND
