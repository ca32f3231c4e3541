#include "particles/ordering.hpp"

namespace isohalo::BACKEND {

void refineOrder(Buffer<Index>& order, const Buffer<u64>& keys) {
    if (order.empty()) return;
    const std::pair<u64, u64> range = valueRange(keys);
    const int bits = bitsFor(range.second - range.first);
    const auto keyAt = [least = range.first, key = keys.data(), which = order.data()] DEVICE(Index i) {
        return key[which[i]] - least;
    };
    if (bits <= 32) {
        Buffer<u32> narrow = tabulate<u32>(order.size(), keyAt);
        sortPairs(narrow, order, bits);
    } else {
        Buffer<u64> wide = tabulate<u64>(order.size(), keyAt);
        sortPairs(wide, order, bits);
    }
}

Buffer<Index> orderById(const Buffer<u64>& ids, const Points& points, bool idsRepeat) {
    Buffer<Index> order = sequence(ids.size());
    if (idsRepeat) {
        const PointsView at = points.view();
        refineOrder(order, tabulate<u64>(ids.size(), [at] DEVICE(Index i) { return at.z[i]; }));
        refineOrder(order, tabulate<u64>(ids.size(), [at] DEVICE(Index i) { return u64{at.x[i]} << 32 | at.y[i]; }));
    }
    refineOrder(order, ids);
    return order;
}

Buffer<Index> orderByDensity(Buffer<Index> byId, const Buffer<float>& densities) {
    // The bits of floats that are not negative are in the floats' order.
    Buffer<u32> keys = tabulate<u32>(byId.size(), [bits = densities.as<u32>().data(), which = byId.data()] DEVICE(
                                                      Index i) { return 0x7fffffffU - bits[which[i]]; });
    sortPairs(keys, byId, 31);
    return byId;
}

}  // namespace isohalo::BACKEND
