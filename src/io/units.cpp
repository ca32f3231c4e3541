#include "io/units.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <numbers>

#include "io/text.hpp"

namespace isohalo::io {
namespace {

struct NamedUnit {
    Dimension dimension;
    std::string_view name;
    double inCgs;
};

/// Within a dimension, from largest to smallest.
constexpr std::array<NamedUnit, 16> kNamedUnits{{
    {Dimension::length, "Gpc", 1e3 * kMpcInCm},
    {Dimension::length, "Mpc", kMpcInCm},
    {Dimension::length, "kpc", kKpcInCm},
    {Dimension::length, "pc", 1e-3 * kKpcInCm},
    {Dimension::length, "au", 1.495978707e13},
    {Dimension::length, "km", kKmInCm},
    {Dimension::length, "m", 100},
    {Dimension::length, "cm", 1},
    {Dimension::mass, "Msun", kSunInG},
    {Dimension::mass, "Msol", kSunInG},
    {Dimension::mass, "M_sun", kSunInG},
    {Dimension::mass, "kg", 1e3},
    {Dimension::mass, "g", 1},
    {Dimension::velocity, "km/s", kKmInCm},
    {Dimension::velocity, "m/s", 100},
    {Dimension::velocity, "cm/s", 1},
}};

/// The Sun's GM is known far better than its mass.
double gravityTimes(double massInG) {
    constexpr double kSunGravityInCgs = 1.3271244e26;
    const std::optional<double> suns = powerOfTenMeantBy(massInG / kSunInG);
    return suns ? kSunGravityInCgs * *suns : kGravityInCgs * massInG;
}

}  // namespace

std::optional<Unit> parseUnit(std::string_view text, Dimension dimension) {
    std::string rest = lowerCase(text);
    std::erase_if(rest, [](char c) { return c == ' ' || c == '*'; });
    Unit unit{1, dimension != Dimension::velocity && rest.ends_with("/h")};
    if (unit.perH) rest.resize(rest.size() - 2);
    if (const auto bare = parseReal(rest)) {
        unit.inCgs = *bare;
        return *bare > 0 && std::isfinite(*bare) ? std::optional(unit) : std::nullopt;
    }
    for (const NamedUnit& named : kNamedUnits) {
        if (named.dimension != dimension || !rest.ends_with(lowerCase(named.name))) continue;
        const std::string factor = rest.substr(0, rest.size() - named.name.size());
        unit.inCgs = named.inCgs * (factor.empty() ? 1 : parseReal(factor).value_or(0));
        if (unit.inCgs > 0 && std::isfinite(unit.inCgs)) return unit;
    }
    return std::nullopt;
}

std::string nameUnit(Unit unit, Dimension dimension) {
    NamedUnit best{};
    for (const NamedUnit& named : kNamedUnits) {
        if (named.dimension != dimension) continue;
        best = named;
        if (unit.inCgs > 0.999 * named.inCgs) break;
    }
    const std::string factor = fmt::format("{:.3g} ", unit.inCgs / best.inCgs);
    return fmt::format("{}{}{}", factor == "1 " ? "" : factor, best.name, unit.perH ? "/h" : "");
}

Units gadgetUnits(double lengthInCm) {
    Units units{lengthInCm, 1e10 * kSunInG, kKmInCm, true};
    units.gravity = gravityIn(units);
    units.hubbleConstant = hundredKmPerSPerMpcIn(units);
    return units;
}

double gravityIn(const Units& units) {
    return gravityTimes(units.massInG) / (units.lengthInCm * units.velocityInCmPerS * units.velocityInCmPerS);
}

double hundredKmPerSPerMpcIn(const Units& units) {
    return 100 * (kKmInCm / units.velocityInCmPerS) * (units.lengthInCm / kMpcInCm);
}

double speedForUnitGravity(double lengthInCm, double massInG) { return std::sqrt(gravityTimes(massInG) / lengthInCm); }

double criticalDensityIn(const Units& units) {
    return 3 * units.hubbleConstant * units.hubbleConstant / (8 * std::numbers::pi * units.gravity);
}

}  // namespace isohalo::io
