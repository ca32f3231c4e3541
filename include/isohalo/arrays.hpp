#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

#include "isohalo/snapshot.hpp"

namespace isohalo {

enum class Scalar { float32, float64, int8, int16, int32, int64, uint8, uint16, uint32, uint64 };

template <class T>
constexpr Scalar scalarOf() {
    static_assert(std::is_arithmetic_v<T> && sizeof(T) <= 8);
    if (std::is_floating_point_v<T>) return sizeof(T) == 4 ? Scalar::float32 : Scalar::float64;
    if (sizeof(T) == 1) return std::is_signed_v<T> ? Scalar::int8 : Scalar::uint8;
    if (sizeof(T) == 2) return std::is_signed_v<T> ? Scalar::int16 : Scalar::uint16;
    if (sizeof(T) == 4) return std::is_signed_v<T> ? Scalar::int32 : Scalar::uint32;
    return std::is_signed_v<T> ? Scalar::int64 : Scalar::uint64;
}

/// Numbers in host memory, a row per particle. It owns nothing; with no data the quantity is absent.
struct ArrayView {
    const void* data = nullptr;
    Scalar scalar = Scalar::float64;
    std::ptrdiff_t rowStride = 0;     ///< bytes from one particle to the next
    std::ptrdiff_t columnStride = 0;  ///< bytes from one column to the next, as from x to y
};

/// A view of packed rows: `width` is 3 for positions and velocities, and 1 for the rest.
template <class T>
ArrayView packed(const T* values, int width = 1) {
    constexpr auto kSize = static_cast<std::ptrdiff_t>(sizeof(T));
    return {values, scalarOf<T>(), kSize * width, kSize};
}

template <class T>
ArrayView packed(const std::vector<T>& values, int width = 1) {
    return packed(values.data(), width);
}

template <class T>
ArrayView packed(const std::vector<T>&& values, int width = 1) = delete;

/// Particles in host memory, which must outlive the snapshot made of them. Only positions are needed.
struct ParticleArrays {
    std::size_t count = 0;
    ArrayView positions{};
    ArrayView velocities{};
    ArrayView ids{};  ///< the row number where absent
    ArrayView masses{};
    ArrayView types{};  ///< 0 to 6, in any order; all 1 where absent
    /// By Quantity, and as that defines them. Rows of a type that has no such quantity are not read.
    std::array<ArrayView, kQuantityCount> quantities{};
    int bands = 1;  ///< columns of the luminosity
};

/// A snapshot of arrays, described as a table without units would be: by `options` and by stated assumptions.
std::unique_ptr<Snapshot> viewArrays(const ParticleArrays& arrays, const InputOptions& options = {});

/// A snapshot of arrays with exactly the box, time, softening, cosmology and units of `description`. Velocities are
/// peculiar. With no masses, each type has its `typeMass`, or 1. Counts come from the arrays.
std::unique_ptr<Snapshot> viewArraysAs(const ParticleArrays& arrays, SnapshotInfo description);

}  // namespace isohalo
