#include "isoden/saddles.hpp"

#include "backend/union_find.hpp"

namespace isohalo::BACKEND {

// Borůvka's method: in each round every set takes its densest edge. A round leaves about a quarter of the sets, so a
// fixed few leave the host little to discard, and need no wait for a count.
Overlaps spanningOverlaps(Overlaps overlaps, Index labelLimit) {
    constexpr u64 kRounds = 10;
    const std::size_t count = overlaps.ranks.size();
    Buffer<Index> order = sequence(count);
    sortPairs(overlaps.ranks, order, 31);
    overlaps.pairs = gather(overlaps.pairs, order);

    const Buffer<u64> ends = clone(overlaps.pairs);  // the roots at the start of a round
    const Buffer<Index> parents = sequence(labelLimit);
    const Buffer<u64> bids = filled<u64>(labelLimit, 0xff);
    const Buffer<u8> taken = filled<u8>(count, 0);
    u64* end = ends.data();
    Index* parent = parents.data();
    u64* bid = bids.data();
    u8* isTaken = taken.data();
    for (u64 round = kRounds; round > 0; --round) {
        // A later round's bids are lower, so those of the last need no clearing.
        forEach(count, [=] DEVICE(Index edge) {
            if (end[edge] == 0) return;
            const Index a = findRoot(parent, static_cast<Index>(end[edge] >> 32));
            const Index b = findRoot(parent, static_cast<Index>(end[edge]));
            end[edge] = a == b ? 0 : u64{a} << 32 | b;
            if (a == b) return;
            // In late rounds most edges meet a few roots. Edges come densest first, so a look spares most atomics.
            const u64 own = round << 32 | edge;
            if (own < atomicLoad(bid + a)) fetchMin(bid + a, own);
            if (own < atomicLoad(bid + b)) fetchMin(bid + b, own);
        });
        forEach(count, [=] DEVICE(Index edge) {
            const auto a = static_cast<Index>(end[edge] >> 32);
            const auto b = static_cast<Index>(end[edge]);
            if (a == b || (bid[a] != (round << 32 | edge) && bid[b] != (round << 32 | edge))) return;
            unite(parent, a, b);
            isTaken[edge] = 1;
        });
    }
    const Buffer<Index> kept =
        selectWhere(count, [=] DEVICE(Index edge) { return isTaken[edge] != 0 || end[edge] != 0; });
    return {gather(overlaps.pairs, kept), gather(overlaps.ranks, kept)};
}

Buffer<Saddle> saddlesOf(const Overlaps& overlaps, const Buffer<Index>& byRank, DensityKeys keys) {
    return tabulate<Saddle>(overlaps.ranks.size(), [keys, pair = overlaps.pairs.data(), rank = overlaps.ranks.data(),
                                                    point = byRank.data()] DEVICE(Index i) {
        return Saddle{keys[point[rank[i]]], static_cast<Index>(pair[i] >> 32), static_cast<Index>(pair[i])};
    });
}

}  // namespace isohalo::BACKEND
