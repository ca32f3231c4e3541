// The collective steps of a sample sort and of a scan. What they gather is one value for each rank or part.
#pragma once

#include <algorithm>

#include "domain/domain.hpp"

namespace isohalo::BACKEND {

/// With a sample of so many keys for each part, the parts' sizes scatter by an eighth.
inline constexpr u64 kSamplesPerPart = 64;

template <class T>
struct RankSums {
    T before{};  ///< over the ranks before this one
    T total{};
};

template <class T>
RankSums<T> scanOverRanks(Domain& domain, const T& own) {
    RankSums<T> sums;
    int rank = 0;
    for (const T& value : domain.allGather(own)) {
        if (rank++ == domain.ranks.rank()) sums.before = sums.total;
        sums.total += value;
    }
    return sums;
}

/// The part of a key, among ascending splitters.
template <class Key>
Index partOfKey(const std::vector<Key>& splitters, const Key& key) {
    return static_cast<Index>(std::upper_bound(splitters.begin(), splitters.end(), key) - splitters.begin());
}

/// The keys at which the parts after the first begin, from each rank's share of a random sample. The sample is too
/// large to gather, so it is itself sorted over the ranks, with one of its keys from each rank as the splitters.
template <class Key>
std::vector<Key> chooseSplitters(Domain& domain, const std::vector<Key>& sample) {
    struct Offer {
        Key key;
        bool isMade;
    };
    const std::size_t ranks = domain.ranks.size();
    const std::size_t any = sample.empty() ? 0 : mixBits(domain.ranks.rank() + 1) % sample.size();
    std::vector<Key> coarse;
    for (const Offer& offer : domain.allGather(sample.empty() ? Offer{} : Offer{sample[any], true})) {
        if (offer.isMade && coarse.size() + 1 < ranks) coarse.push_back(offer.key);
    }
    std::sort(coarse.begin(), coarse.end());
    std::vector<std::vector<Key>> byRank(ranks);
    for (const Key& key : sample) byRank[partOfKey(coarse, key)].push_back(key);
    const auto joined = [&](std::vector<std::vector<Key>> sent) {
        std::vector<Key> keys;
        for (const auto& theirs : domain.allToAll(std::move(sent)))
            keys.insert(keys.end(), theirs.begin(), theirs.end());
        std::sort(keys.begin(), keys.end());
        return keys;
    };
    const std::vector<Key> sorted = joined(std::move(byRank));

    const RankSums<u64> counts = scanOverRanks<u64>(domain, sorted.size());
    std::vector<Key> own;
    for (u64 part = 1; part < domain.parts(); ++part) {
        const u64 place = counts.total * part / domain.parts();
        if (place >= counts.before && place < counts.before + sorted.size())
            own.push_back(sorted[place - counts.before]);
    }
    return joined(std::vector(ranks, own));
}

}  // namespace isohalo::BACKEND
