#pragma once

#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "reference/reference.hpp"

namespace isohalo::test {

inline constexpr double kSide = 16;

/// The standard's distributions differ between libraries, and a failing seed must fail everywhere.
class Dice {
public:
    explicit Dice(std::uint64_t seed) : engine_(seed) {}

    std::uint64_t bits() { return engine_(); }
    int below(int count) { return static_cast<int>(bits() % count); }
    bool oneIn(int count) { return below(count) == 0; }
    double uniform(double low, double high) { return low + (high - low) * static_cast<double>(bits() >> 11) * 0x1p-53; }
    double bell() { return uniform(-1, 1) + uniform(-1, 1) + uniform(-1, 1); }
    template <class T>
    T among(std::initializer_list<T> choices) {
        return choices.begin()[below(static_cast<int>(choices.size()))];
    }

private:
    std::mt19937_64 engine_;
};

/// Points in or about a cube of side kSide, and a linking length that suits them.
struct Shape {
    std::vector<reference::Vector> points;
    double linkLength = 0.5;
};

const std::map<std::string, Shape (*)(Dice&)>& shapes();

}  // namespace isohalo::test
