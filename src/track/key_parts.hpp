// The particles' keys are hashes, so even ranges of them share the particles evenly among the parts.
#pragma once

#include "domain/exchange.hpp"
#include "halos/anchors.hpp"
#include "track/state.hpp"

namespace isohalo::BACKEND {

/// Which of `count` even ranges has a key.
HOST_DEVICE inline Index rangeOfKey(u64 key, Index count) {
    return static_cast<Index>(((key >> 32) * count + ((key & 0xffffffffU) * count >> 32)) >> 32);
}

/// Where a key lies within its part's range, stretched to 64 bits.
HOST_DEVICE inline u64 withinPart(u64 key, Index parts) { return key * parts; }

/// The least key of a part.
inline u64 firstKeyOf(Index part, Index parts) {
    u64 before = 0;
    for (u64 bit = u64{1} << 63; bit > 0; bit >>= 1) before |= rangeOfKey(before | bit, parts) < part ? bit : 0;
    return part > 0 ? before + 1 : 0;
}

/// Sends each item to the part of its `key`.
template <class T>
void sendByKey(Exchange<T>& exchange, const Buffer<T>& items, Index parts) {
    if (parts == 1) return exchange.send(items, std::vector<Index>{0, items.count()});
    exchange.send(items, routeTo(tabulate<u32>(items.size(), [parts, item = items.data()] DEVICE(
                                                                 Index i) { return rangeOfKey(item[i].key, parts); }),
                                 parts));
}

/// The keys of particles, for a kernel.
struct ParticleKeys {
    ParticleKeys(const Buffer<u64>& ids, const Buffer<u8>& types, int onlyType)
        : id(ids.data()), isDark{types.data(), ~kBaryonTypes, onlyType} {}
    DEVICE u64 operator[](Index i) const { return keyOf(id[i], isDark(i)); }

    const u64* id;
    TypeTest isDark;
};

}  // namespace isohalo::BACKEND
