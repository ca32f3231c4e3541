#include <utility>

#include "stream/sketch.hpp"

namespace isohalo::BACKEND {
namespace {

/// What sorting a key and its count takes at the peak.
constexpr u64 kBytesPerSortedKey = 64;

Counts withNewKeys(const Counts& known, std::vector<Keys> fresh, const StreamPlan& plan) {
    fresh.insert(fresh.begin(), known.keys);
    const Keys keys = concatenate<u64>(fresh);
    fresh.clear();
    if (plan.budgeted && keys.size() * kBytesPerSortedKey > plan.workingBytes) {
        throw InputError("--sketch exact does not fit in --memory: give more, or take --sketch count");
    }
    const Buffer<u64> counts = tabulate<u64>(keys.size(), [old = known.counts.data(), size = known.keys.count()] DEVICE(
                                                              Index i) { return i < size ? old[i] : 1; });
    return sumByKey({keys, counts}, plan.grids.parts.keyBits());
}

}  // namespace

Counts countEveryKey(const KeyPass& pass, const StreamPlan& plan, Ranks& ranks) {
    Counts known;
    std::vector<Keys> fresh;
    pass([&](const Keys& keys) {
        fresh.push_back(keys);
        // Merging only when the new keys are as many as the old keeps the cost linear.
        if (fresh.size() * kChunkParticles >= known.size()) known = withNewKeys(known, std::exchange(fresh, {}), plan);
    });
    known = withNewKeys(known, std::move(fresh), plan);
    if (ranks.size() == 1) return known;
    return sumByKey({joinOverRanks(ranks, known.keys), joinOverRanks(ranks, known.counts)}, plan.grids.parts.keyBits());
}

}  // namespace isohalo::BACKEND
