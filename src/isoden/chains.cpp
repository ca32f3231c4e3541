#include "isoden/chains.hpp"

#include "backend/union_find.hpp"

namespace isohalo::BACKEND {

Chains followChains(const DensityField& field, Buffer<Index> denser, const Buffer<Index>& byRank) {
    const Index owned = field.radii.count();
    const Buffer<Index> roots = sequence(byRank.size());
    forEach(owned, [parent = roots.data(), rank = denser.data(), point = byRank.data()] DEVICE(Index i) {
        parent[i] = point[rank[i]];
    });
    denser = {};
    const Buffer<u8> isEnd = filled<u8>(byRank.size(), 0);
    const Buffer<Index> endOf =
        tabulate<Index>(owned, [parent = roots.data(), rank = field.rank.data(), flag = isEnd.data()] DEVICE(Index i) {
            const Index root = findRoot(parent, i);
            atomicStore(flag + rank[root], u8{1});
            return root;
        });
    const Buffer<Index> ends = gather(byRank, selectFlagged(isEnd));
    scatter(sequence(ends.size()), ends, roots);
    forEach(owned, [end = endOf.data(), place = roots.data()] DEVICE(Index i) { end[i] = place[end[i]]; });
    return {ends, endOf};
}

Buffer<ChainEnd> describeEnds(const Chains& chains, DensityKeys keys, Index first) {
    const Buffer<u32> lowest = filled<u32>(chains.ends.size(), 0xff);
    forEach(chains.endOf.size(), [=, end = chains.endOf.data(), least = lowest.data()] DEVICE(Index i) {
        const u32 bits = bitCast<u32>(keys.density[i]);
        if (bits < atomicLoad(least + end[i])) fetchMin(least + end[i], bits);
        end[i] += first;
    });
    return tabulate<ChainEnd>(chains.ends.size(), [keys, first, owned = chains.endOf.count(),
                                                   point = chains.ends.data(), least = lowest.data()] DEVICE(Index i) {
        return ChainEnd{keys[point[i]], bitCast<float>(least[i]),
                        point[i] < owned ? first + i : (point[i] - owned) | kIsGhost};
    });
}

}  // namespace isohalo::BACKEND
