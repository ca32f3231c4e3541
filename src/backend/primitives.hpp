// Sorts, scans and selections: CUB on the GPU, OpenMP on the CPU.
#pragma once

#include <bit>

#include "backend/backend.hpp"

namespace isohalo::BACKEND {

/// Stable sorts by keys under 2^bits. They may overwrite the buffers given, or put others in their place.
void sortPairs(Buffer<u32>& keys, Buffer<Index>& values, int bits = 32);
void sortPairs(Buffer<u64>& keys, Buffer<Index>& values, int bits = 64);

/// Prefix sums in place: each value becomes the sum of those before it.
void exclusiveScan(const Buffer<u32>& values);
void exclusiveScan(const Buffer<u64>& values);

/// The places, ascending, of the flags that are not 0. Waits for their count, unless it is `known`.
Buffer<Index> selectFlagged(const Buffer<u8>& flags, Index known = kNone);

/// The bits that values up to `largest` need.
inline int bitsFor(u64 largest) { return static_cast<int>(std::bit_width(largest)); }

/// The array of f(0), f(1), ...
template <class T, class Function>
Buffer<T> tabulate(std::size_t count, Function f) {
    Buffer<T> result(count);
    forEach(count, [f, out = result.data()] DEVICE(Index i) { out[i] = f(i); });
    return result;
}

template <class Predicate>
Buffer<Index> selectWhere(std::size_t count, Predicate holds, Index known = kNone) {
    return known == 0 ? Buffer<Index>() : selectFlagged(tabulate<u8>(count, holds), known);
}

/// values[places[i]] for each i. An absent (empty) column stays absent.
template <class T>
Buffer<T> gather(const Buffer<T>& values, const Buffer<Index>& places) {
    if (values.empty()) return {};
    return tabulate<T>(places.size(),
                       [from = values.data(), at = places.data()] DEVICE(Index i) { return from[at[i]]; });
}

/// into[places[i]] = values[i].
template <class T>
void scatter(const Buffer<T>& values, const Buffer<Index>& places, const Buffer<T>& into) {
    ISOHALO_ASSERT(places.size() >= values.size());
    forEach(values.size(),
            [from = values.data(), at = places.data(), to = into.data()] DEVICE(Index i) { to[at[i]] = from[i]; });
}

/// The pieces one after another. Where only one has values, the result shares its memory.
template <class T>
Buffer<T> concatenate(std::span<const Buffer<T>> pieces) {
    std::size_t size = 0;
    for (const Buffer<T>& piece : pieces) size += piece.size();
    for (const Buffer<T>& piece : pieces) {
        if (piece.size() == size) return piece;
    }
    Buffer<T> all(size);
    T* next = all.data();
    for (const Buffer<T>& piece : pieces) {
        copyWithin(next, piece.data(), piece.bytes());
        next += piece.size();
    }
    return all;
}

template <class T>
Buffer<T> concatenate(const Buffer<T>& first, const Buffer<T>& second) {
    const Buffer<T> both[] = {first, second};
    return concatenate<T>(both);
}

/// table[label] for each label; kNone stays.
Buffer<Index> relabel(const Buffer<Index>& labels, const Buffer<Index>& table);

/// The array 0, 1, 2, ...
Buffer<Index> sequence(std::size_t count);

/// Where each value of [0, valueCount] first occurs, or would, among ascending keys.
Buffer<Index> segmentStarts(const Buffer<u32>& sortedKeys, Index valueCount);

/// The places, ascending, of the labels that are not kNone.
Buffer<Index> selectLabelled(const Buffer<Index>& labels, Index known = kNone);

/// The permutation that undoes `order`.
Buffer<Index> invert(const Buffer<Index>& order);

/// Adds to counts[label] how often each label occurs. kNone is not counted.
void countLabels(const Buffer<Index>& labels, const Buffer<u32>& counts);

/// The least and the greatest of some values.
std::pair<u64, u64> valueRange(const Buffer<u64>& values);

}  // namespace isohalo::BACKEND
