#include "io/field.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "io/bytes.hpp"

namespace isohalo::io {
namespace {

template <class Stored>
bool isPacked(const StoredRows& rows, int width) {
    constexpr auto kSize = static_cast<std::ptrdiff_t>(sizeof(Stored));
    return !rows.swapped && rows.view.rowStride == kSize * width && (width == 1 || rows.view.columnStride == kSize);
}

template <class Stored>
Stored valueAt(const StoredRows& rows, std::size_t row, int column) {
    const std::ptrdiff_t offset =
        static_cast<std::ptrdiff_t>(row) * rows.view.rowStride + column * rows.view.columnStride;
    return load<Stored>(static_cast<const std::byte*>(rows.view.data) + offset, rows.swapped);
}

/// With the byte order and the width known, the loop has no branch.
template <class Stored, bool kSwapped, int kWidth, class Real>
void convertStrided(ArrayView view, std::size_t count, double scale, Real* into) {
    for (std::size_t row = 0; row < count; ++row) {
#pragma GCC unroll 3
        for (int column = 0; column < kWidth; ++column) {
            *into++ = static_cast<Real>(static_cast<double>(valueAt<Stored>({view, kSwapped}, row, column)) * scale);
        }
    }
}

template <class Stored, class Real>
void convert(const StoredRows& rows, std::size_t count, int width, double scale, Real* into) {
    if (std::is_floating_point_v<Stored> && isPacked<Stored>(rows, width)) {
        const auto* bytes = static_cast<const std::byte*>(rows.view.data);
        const std::size_t values = count * width;
#pragma omp simd
        for (std::size_t i = 0; i < values; ++i) {
            into[i] = static_cast<Real>(static_cast<double>(load<Stored>(bytes + i * sizeof(Stored))) * scale);
        }
    } else if (width == 1) {
        (rows.swapped ? convertStrided<Stored, true, 1, Real>
                      : convertStrided<Stored, false, 1, Real>)(rows.view, count, scale, into);
    } else {
        (rows.swapped ? convertStrided<Stored, true, 3, Real>
                      : convertStrided<Stored, false, 3, Real>)(rows.view, count, scale, into);
    }
}

/// Adding one to an exponent of all ones carries into the sign bit; unlike isfinite, that vectorises everywhere.
template <class Real>
bool allFinite(const Real* values, std::size_t count) {
    using Bits = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
    constexpr auto kExponent = std::bit_cast<Bits>(std::numeric_limits<Real>::infinity());
    constexpr auto kOne = std::bit_cast<Bits>(std::numeric_limits<Real>::min());
    Bits carries = 0;
#pragma omp simd reduction(| : carries)
    for (std::size_t i = 0; i < count; ++i) carries |= (std::bit_cast<Bits>(values[i]) & kExponent) + kOne;
    return carries >> (8 * sizeof(Bits) - 1) == 0;
}

template <class Real>
std::size_t widenReals(const StoredRows& rows, std::size_t count, int width, double scale, Real* into) {
    withType(rows.view.scalar, [&](auto zero) { convert<decltype(zero)>(rows, count, width, scale, into); });
    if (allFinite(into, count * width)) return count;
    return (std::find_if(into, into + count * width, [](Real value) { return !std::isfinite(value); }) - into) / width;
}

template <class Stored>
std::size_t convertIds(const StoredRows& rows, std::size_t count, std::uint64_t* into) {
    if constexpr (std::is_unsigned_v<Stored>) {
        if (isPacked<Stored>(rows, 1)) {
            const auto* bytes = static_cast<const std::byte*>(rows.view.data);
#pragma omp simd
            for (std::size_t i = 0; i < count; ++i) into[i] = load<Stored>(bytes + i * sizeof(Stored));
            return count;
        }
    }
    for (std::size_t row = 0; row < count; ++row) {
        const auto value = valueAt<Stored>(rows, row, 0);
        if constexpr (std::is_floating_point_v<Stored>) {
            if (!(value >= 0 && value < 0x1p64 && value == std::floor(value))) return row;
        } else if constexpr (std::is_signed_v<Stored>) {
            if (value < 0) return row;
        }
        into[row] = static_cast<std::uint64_t>(value);  // NOLINT(bugprone-signed-char-misuse): it is not negative
    }
    return count;
}

}  // namespace

std::size_t sizeOf(Scalar scalar) {
    return withType(scalar, [](auto zero) { return sizeof zero; });
}

std::size_t widen(const StoredRows& rows, std::size_t count, int width, double scale, double* into) {
    return widenReals(rows, count, width, scale, into);
}

std::size_t widen(const StoredRows& rows, std::size_t count, int width, double scale, float* into) {
    return widenReals(rows, count, width, scale, into);
}

std::size_t widenIds(const StoredRows& rows, std::size_t count, std::uint64_t* into) {
    return withType(rows.view.scalar, [&](auto zero) { return convertIds<decltype(zero)>(rows, count, into); });
}

}  // namespace isohalo::io
