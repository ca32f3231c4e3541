// For long lists on the host. A std::vector would take fresh pages and clear them, all on one thread.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "backend/devices.hpp"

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
    void construct(U* place) {
        new (place) U;
    }
    bool operator==(const PoolAllocator&) const = default;
};

template <class T>
using HostVector = std::vector<T, PoolAllocator<T>>;

}  // namespace isohalo
