#include "backend/primitives.hpp"

namespace isohalo::BACKEND {

Buffer<Index> sequence(std::size_t count) {
    return tabulate<Index>(count, [] DEVICE(Index i) { return i; });
}

Buffer<Index> relabel(const Buffer<Index>& labels, const Buffer<Index>& table) {
    return tabulate<Index>(labels.size(), [label = labels.data(), to = table.data()] DEVICE(Index i) {
        return label[i] == kNone ? Index{kNone} : to[label[i]];
    });
}

Buffer<Index> selectLabelled(const Buffer<Index>& labels, Index known) {
    return selectWhere(
        labels.size(), [label = labels.data()] DEVICE(Index i) { return label[i] != kNone; }, known);
}

Buffer<Index> segmentStarts(const Buffer<u32>& sortedKeys, Index valueCount) {
    ISOHALO_ASSERT(std::ranges::is_sorted(download(sortedKeys)));
    return tabulate<Index>(valueCount + 1, [keys = sortedKeys.data(), count = sortedKeys.count()] DEVICE(Index value) {
        return partitionPoint(0, count, [&](Index i) { return keys[i] < value; });
    });
}

Buffer<Index> invert(const Buffer<Index>& order) {
    ISOHALO_ASSERT(std::ranges::all_of(download(order), [&](Index i) { return i < order.size(); }));
    Buffer<Index> inverse(order.size());
    forEach(order.size(), [from = order.data(), to = inverse.data()] DEVICE(Index i) { to[from[i]] = i; });
    return inverse;
}

}  // namespace isohalo::BACKEND
