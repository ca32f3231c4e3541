#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {
namespace {

/// One level of the curve, after Hamilton, "Compact Hilbert Indices" (2006). A state is the corner at which the curve
/// enters a cell, and the axis along which it crosses. Returns the octant's place among the eight.
HOST_DEVICE u32 descendOneLevel(u32& corner, u32& axis, u32 octant) {
    const auto rotate = [](u32 bits, u32 by) { return (bits << by % 3 | bits >> (3 - by % 3)) & 7; };
    const u32 gray = rotate(octant ^ corner, 2 - axis);
    const u32 place = gray ^ gray >> 1 ^ gray >> 2;
    const u32 even = place == 0 ? 0 : (place - 1) & ~1U;
    corner ^= rotate(even ^ even >> 1, axis + 1);
    const u32 trailingOnes = even == 6 ? 3 : 1 + (even >> 1 & 1);  // of even + 1
    axis = (axis + 1 + (place == 0 ? 0 : trailingOnes)) % 3;
    return place;
}

/// Sorts long runs of equal keys by the key's next word.
template <class Key>
void refineRuns(const Buffer<Key>& keys, const Buffer<Index>& order, PointsView points, const std::uint16_t* table,
                int word) {
    const Buffer<Index> places = selectWhere(keys.size(), [key = keys.data(), count = keys.count()] DEVICE(Index i) {
        return (i >= 16 && key[i - 16] == key[i]) || (i + 16 < count && key[i + 16] == key[i]);
    });
    if (places.empty()) return;
    Buffer<Index> crowded = gather(order, places);
    Buffer<u64> finer = tabulate<u64>(
        places.size(), [=, key = keys.data(), place = places.data(), which = crowded.data()] DEVICE(Index i) {
            const Key own = key[place[i]];
            const u64 run = word == 1 ? own : partitionPoint(0, place[i], [&](Index j) { return key[j] < own; });
            return run << 32 | static_cast<u32>(hilbertKey(table, points[which[i]], word));
        });
    sortPairs(finer, crowded);
    if (word == 1) refineRuns(finer, crowded, points, table, 2);
    scatter(crowded, places, order);
}

}  // namespace

Buffer<std::uint16_t> hilbertTable() {
    return tabulate<std::uint16_t>(std::size_t{24} << 9, [] DEVICE(Index entry) {
        u32 corner = entry >> 9 & 7;
        u32 axis = entry >> 12;
        u32 key = 0;
        for (int bit = 2; bit >= 0; --bit) {
            const u32 octant = (entry >> (6 + bit) & 1) << 2 | (entry >> (3 + bit) & 1) << 1 | (entry >> bit & 1);
            key = key << 3 | descendOneLevel(corner, axis, octant);
        }
        return static_cast<std::uint16_t>(axis << 12 | corner << 9 | key);
    });
}

std::vector<u8> childrenAlongCurve() {
    std::vector<u8> children(std::size_t{24} * 8);
    for (u32 entry = 0; entry < children.size(); ++entry) {
        u32 corner = entry >> 3 & 7;
        u32 axis = entry >> 6;
        const u32 place = descendOneLevel(corner, axis, entry & 7);
        children[(entry & ~7U) | place] = static_cast<u8>(axis << 6 | corner << 3 | (entry & 7));
    }
    return children;
}

Buffer<Index> sortAlongCurve(Points& points) {
    const Buffer<std::uint16_t> table = hilbertTable();
    Buffer<Index> order(points.count());
    {
        Buffer<u32> keys = tabulate<u32>(
            order.size(), [curve = table.data(), at = points.view(), first = order.data()] DEVICE(Index i) {
                first[i] = i;
                return static_cast<u32>(hilbertKey(curve, at[i], 0));
            });
        sortPairs(keys, order);
        refineRuns(keys, order, points.view(), table.data(), 1);
    }
    points.x = gather(points.x, order);
    points.y = gather(points.y, order);
    points.z = gather(points.z, order);
    return order;
}

Buffer<Index> CurvePlaces::orderOf(const Buffer<Index>& chosen) const {
    const Buffer<Index> entries = filled<Index>(end, 0xff);
    forEach(chosen.size(), [at = chosen.data(), placeOf = place.data(), entry = entries.data()] DEVICE(Index k) {
        entry[placeOf[at[k]]] = k;
    });
    return gather(entries, selectLabelled(entries, chosen.count()));
}

}  // namespace isohalo::BACKEND
