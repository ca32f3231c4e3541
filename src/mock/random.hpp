#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "core/math.hpp"
#include "mock/vector.hpp"

namespace isohalo::mock {

/// The finaliser of SplitMix64.
inline std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
    return x ^ (x >> 31);
}

/// A sequence for each seed and key, so that any particle can be drawn without those before it.
/// The standard's distributions are not used: they differ between libraries.
class Random {
public:
    Random(std::uint64_t seed, std::uint64_t key) : state_(scramble(scramble(seed + kIncrement) + key)) {}

    std::uint64_t bits() { return scramble(state_ += kIncrement); }
    /// In (0, 1).
    double uniform() { return (static_cast<double>(bits() >> 12) + 0.5) * 0x1p-52; }
    double uniform(double low, double high) { return low + (high - low) * uniform(); }
    double angle() { return 2 * std::numbers::pi * uniform(); }
    double normal() {
        const double radius = std::sqrt(-2 * math::log(uniform()));
        return radius * math::cos(angle());
    }
    Vector inUnitCube() { return {uniform(), uniform(), uniform()}; }
    Vector normalVector() { return {normal(), normal(), normal()}; }
    Vector direction() {
        const double z = uniform(-1, 1);
        const double azimuth = angle();
        const double across = std::sqrt(1 - z * z);
        return {across * math::cos(azimuth), across * math::sin(azimuth), z};
    }

private:
    static constexpr std::uint64_t kIncrement = 0x9e3779b97f4a7c15ULL;
    std::uint64_t state_;
};

/// A seeded permutation of [0, count) that needs no memory: a Feistel network, repeated until it lands in range.
inline std::uint64_t shuffledIndex(std::uint64_t index, std::uint64_t count, std::uint64_t seed) {
    const auto halfBits = (std::bit_width(count - 1) + 1) / 2;
    const std::uint64_t mask = (std::uint64_t{1} << halfBits) - 1;
    const std::uint64_t key = scramble(seed);
    do {
        for (std::uint64_t round = 0; round < 4; ++round) {
            const std::uint64_t low = index & mask;
            index = low << halfBits | ((index >> halfBits ^ scramble(key + 4 * low + round)) & mask);
        }
    } while (index >= count);
    return index;
}

}  // namespace isohalo::mock
