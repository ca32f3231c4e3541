// A column's unit is in words that hold for any snapshot, such as "mass / comoving length^3": products and quotients of
// 1, a, mass, velocity, comoving length, physical length, Msun, Mpc, cm, Gyr, yr, K and mag; or "as stored".
#pragma once

#include <string>
#include <string_view>

namespace isohalo {

/// What the snapshot's units are. All three are 0 for a model without a physical scale.
struct UnitScales {
    double lengthInCm = 0, massInG = 0, velocityInCmPerS = 0;
    double h = 1;  ///< by which lengths and masses are divided
};

/// The unit as both unyt and astropy parse it, such as "14763526242.7*Msun". Neither reads "h" as little h, so it is
/// part of the number. Words that are not known count as 1.
std::string unitExpression(std::string_view words, const UnitScales& scales);

/// "comoving", "physical", "peculiar", "peculiar * a", "as stored", or "none" for a pure number.
std::string frameOf(std::string_view column, std::string_view words);

}  // namespace isohalo
