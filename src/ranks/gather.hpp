#pragma once

// Typed collectives over host memory. All ranks call them, and all get the same result.

#include <algorithm>
#include <cstring>
#include <numeric>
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

/// All ranks' values, one after another in rank order.
template <class T, class Allocator>
std::vector<T, Allocator> gatherAll(Ranks& ranks, const std::vector<T, Allocator>& values) {
    static_assert(std::is_trivially_copyable_v<T>);
    const std::vector<std::vector<std::byte>> parts =
        ranks.allGather(std::as_bytes(std::span(values.data(), values.size())));
    std::size_t bytes = 0;
    for (const auto& part : parts) bytes += part.size();
    std::vector<T, Allocator> all(bytes / sizeof(T));
    auto* next = reinterpret_cast<std::byte*>(all.data());
    for (const auto& part : parts) next = std::copy(part.begin(), part.end(), next);
    return all;
}

/// One value from each rank.
template <class T>
std::vector<T> gatherOne(Ranks& ranks, const T& value) {
    return gatherAll(ranks, std::vector<T>{value});
}

/// Added in rank order. Transport sums arrays.
template <class T>
T sumOverRanks(Ranks& ranks, const T& value) {
    const std::vector<T> terms = gatherOne(ranks, value);
    return std::accumulate(terms.begin(), terms.end(), T{});
}

}  // namespace isohalo
