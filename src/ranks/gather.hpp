#pragma once

// Typed collectives over host memory. All ranks call them, and all get the same result.

#include <algorithm>
#include <cstring>
#include <span>
#include <type_traits>
#include <vector>

#include "isohalo/options.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {

/// This process alone. It has no state, so any number of jobs may share it.
Ranks& singleRank();

inline Ranks& ranksOf(const RunOptions& run) { return run.ranks != nullptr ? *run.ranks : singleRank(); }

/// `count` values to send to or receive from `peer`. A send only reads them.
template <class T>
Ranks::Message message(int peer, const T* values, std::size_t count) {
    static_assert(std::is_trivially_copyable_v<T>);
    return {peer, std::as_writable_bytes(std::span(const_cast<T*>(values), count))};
}

/// Each rank's values, by rank.
template <class T>
std::vector<std::vector<T>> gatherByRank(Ranks& ranks, const std::vector<T>& values) {
    static_assert(std::is_trivially_copyable_v<T>);
    std::vector<std::vector<T>> byRank;
    for (auto& bytes : ranks.allGather(std::as_bytes(std::span(values)))) {
        auto& typed = byRank.emplace_back(bytes.size() / sizeof(T));
        std::copy(bytes.begin(), bytes.end(), reinterpret_cast<std::byte*>(typed.data()));
        bytes = std::vector<std::byte>();
    }
    return byRank;
}

/// All ranks' values, one after another in rank order.
template <class T>
std::vector<T> gatherAll(Ranks& ranks, const std::vector<T>& values) {
    std::vector<T> all;
    for (const auto& part : gatherByRank(ranks, values)) all.insert(all.end(), part.begin(), part.end());
    return all;
}

/// One value from each rank.
template <class T>
std::vector<T> gatherOne(Ranks& ranks, const T& value) {
    return gatherAll(ranks, std::vector<T>{value});
}

/// Element-wise sums, added in rank order. Every rank holds all ranks' values meanwhile: Transport sums long arrays.
template <class T>
std::vector<T> sumOverRanks(Ranks& ranks, const std::vector<T>& values) {
    std::vector<T> sums(values.size());
    for (const auto& part : gatherByRank(ranks, values)) {
        if (part.size() != sums.size()) throw Error("the ranks sum arrays of different lengths");
        for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += part[i];
    }
    return sums;
}

template <class T>
T sumOverRanks(Ranks& ranks, const T& value) {
    return sumOverRanks(ranks, std::vector<T>{value}).front();
}

}  // namespace isohalo
