#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/math.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo::io {

inline constexpr double kMpcInCm = 3.085678e24;
inline constexpr double kKpcInCm = 3.085678e21;
inline constexpr double kSunInG = 1.989e33;
inline constexpr double kMeasuredSunInG = 1.98841e33;
inline constexpr double kKmInCm = 1e5;
inline constexpr double kGravityInCgs = 6.6743e-8;
inline constexpr double kUsualHubbleParam = 0.7;

/// The power of ten within 0.1% of a factor between units. Codes round the Sun's mass and the parsec differently, but
/// all mean the same.
inline std::optional<double> powerOfTenMeantBy(double factor) {
    const double power = math::nearestPowerOfTen(factor);
    return std::abs(factor / power - 1) < 1e-3 ? std::optional(power) : std::nullopt;
}

enum class Dimension { length, mass, velocity };

struct Unit {
    double inCgs = 0;
    bool perH = false;
};

/// Reads "kpc/h", "1e10 Msun", "km/s" or a bare number in cgs.
std::optional<Unit> parseUnit(std::string_view text, Dimension dimension);
/// The inverse of parseUnit.
std::string nameUnit(Unit unit, Dimension dimension);

/// 1e10 Msun/h and km/s, with this length per h.
Units gadgetUnits(double lengthInCm);

/// G in these units.
double gravityIn(const Units& units);
/// 100 km/s/Mpc in these units.
double hundredKmPerSPerMpcIn(const Units& units);
/// The speed that makes G equal 1 with these units of length and mass.
double speedForUnitGravity(double lengthInCm, double massInG);
/// Today's critical density in these units; 0 where H0 is unknown.
double criticalDensityIn(const Units& units);

}  // namespace isohalo::io
