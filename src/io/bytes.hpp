#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace isohalo::io {

inline constexpr bool kBigEndian = std::endian::native == std::endian::big;

/// A value at any alignment, in this machine's byte order or the other.
template <class T>
T load(const std::byte* bytes, bool swapped = false) {
    const auto bitsAs = [&](auto bits, auto swap) {
        std::memcpy(&bits, bytes, sizeof bits);
        return std::bit_cast<T>(swapped ? swap(bits) : bits);
    };
    if constexpr (sizeof(T) == 1) {
        return std::bit_cast<T>(*bytes);
    } else if constexpr (sizeof(T) == 2) {
        return bitsAs(std::uint16_t{}, [](std::uint16_t bits) { return __builtin_bswap16(bits); });
    } else if constexpr (sizeof(T) == 4) {
        return bitsAs(std::uint32_t{}, [](std::uint32_t bits) { return __builtin_bswap32(bits); });
    } else {
        return bitsAs(std::uint64_t{}, [](std::uint64_t bits) { return __builtin_bswap64(bits); });
    }
}

template <class T>
T load(std::string_view bytes, std::size_t offset, bool swapped) {
    return load<T>(reinterpret_cast<const std::byte*>(bytes.data()) + offset, swapped);
}

}  // namespace isohalo::io
