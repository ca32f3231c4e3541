// Files, reports and messages give one number for the side of a cube, and three for any other box.
#pragma once

#include <array>
#include <vector>

namespace isohalo {

/// A length along each axis.
using Sides = std::array<double, 3>;

inline bool areEqual(const Sides& sides) { return sides[0] == sides[1] && sides[0] == sides[2]; }

inline std::vector<double> oneOrThree(const Sides& sides) {
    return {sides.begin(), areEqual(sides) ? sides.begin() + 1 : sides.end()};
}

/// As a variant that holds a number or a list.
template <class Variant>
Variant numberOrList(const Sides& sides) {
    return areEqual(sides) ? Variant(sides[0]) : Variant(oneOrThree(sides));
}

}  // namespace isohalo
