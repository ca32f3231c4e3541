// HostVector is for long lists on the host. A std::vector would take fresh pages and clear them, all on one thread.
#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "backend/devices.hpp"
#include "core/portable.hpp"

namespace isohalo {

/// Takes memory from the CPU's pool, and leaves new elements unset.
template <class T>
struct PoolAllocator {
    using value_type = T;  // NOLINT(readability-identifier-naming): the standard's name
    using Owner = std::shared_ptr<void>;
    static constexpr std::size_t kOwnerBytes = 64;  ///< a block begins with the pointer that keeps it alive

    PoolAllocator() = default;
    template <class U>
    explicit PoolAllocator(const PoolAllocator<U>& /*other*/) {}

    T* allocate(std::size_t count) {
        const Owner block = cpu::allocate(kOwnerBytes + count * sizeof(T));
        new (block.get()) Owner(block);
        return reinterpret_cast<T*>(static_cast<char*>(block.get()) + kOwnerBytes);
    }
    void deallocate(T* values, std::size_t /*count*/) {
        const Owner last = std::move(*reinterpret_cast<Owner*>(reinterpret_cast<char*>(values) - kOwnerBytes));
    }
    template <class U>
    void construct(U* /*place*/) {
        static_assert(std::is_trivially_copyable_v<U>);
    }
    bool operator==(const PoolAllocator&) const = default;
};

template <class T>
using HostVector = std::vector<T, PoolAllocator<T>>;

/// Calls f(i) for each i under `count` on the host's threads, whichever the back end. `f` must not throw.
template <class Function>
void forEachOnHost(std::size_t count, Function f) {
    [[maybe_unused]] constexpr std::size_t kWorthThreads = 1024;  // nvcc does not look into the pragma
#pragma omp parallel for schedule(static) if (count >= kWorthThreads)
    for (std::size_t i = 0; i < count; ++i) f(static_cast<Index>(i));
}

/// The list of f(0), f(1), ...
template <class T, class Function>
HostVector<T> tabulateOnHost(std::size_t count, Function f) {
    HostVector<T> values(count);
    forEachOnHost(count, [&](Index i) { values[i] = f(i); });
    return values;
}

/// Sorts short runs, and then merges them in pairs.
template <class Range, class Before>
void sortOnHost(Range& values, Before before) {
    constexpr std::size_t kRun = 512;
    const std::size_t size = values.size();
    const auto at = [&](std::size_t place) {
        return values.begin() + static_cast<std::ptrdiff_t>(std::min(place, size));
    };
#pragma omp parallel for if (size > kRun)
    for (std::size_t first = 0; first < size; first += kRun) std::sort(at(first), at(first + kRun), before);
    for (std::size_t run = kRun; run < size; run *= 2) {
        const auto merge = [&](std::size_t first) {
            std::inplace_merge(at(first), at(first + run), at(first + 2 * run), before);
        };
        if (2 * run >= size) return merge(0);
#pragma omp parallel for
        for (std::size_t first = 0; first < size; first += 2 * run) merge(first);
    }
}

template <class T>
void append(HostVector<T>& all, HostVector<T> more) {
    if (all.empty()) return all.swap(more);
    all.insert(all.end(), more.begin(), more.end());
}

}  // namespace isohalo
