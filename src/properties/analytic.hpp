// The formulas that take one halo's sums to its properties.
#pragma once

#include <array>

#include "core/physics.hpp"

namespace isohalo {

using Triple = std::array<double, 3>;

/// One of several ways to measure a quantity.
struct Variant {
    const char* name;
    const char* meaning;
};

inline constexpr int kOverdensityCount = 5, kCrit200 = 0, kCrit500 = 1, kTopHat = 3;
inline constexpr std::array<Variant, kOverdensityCount> kOverdensities{
    {{"Crit200", "200 times the critical density"},
     {"Crit500", "500 times the critical density"},
     {"Mean200", "200 times the mean matter density"},
     {"TopHat200", "the virial density of Bryan & Norman"},
     {"Crit2500", "2500 times the critical density"}}};
inline constexpr Index kLeastInSphere = 5;

/// The threshold of one of the spheres, as mass per comoving volume; 0 where unknown.
double overdensity(int which, const Physics& physics);

/// The comoving radius at which a mass has that mean density; 0 where unknown.
double overdensityRadius(int which, double mass, const Physics& physics);

/// A sphere that most likely holds all overdensity radii of a group of this mass.
Sphere sphereAround(Point centre, double mass, const Physics& physics);

/// The concentration of the NFW profile whose Vmax is `ratio` times the circular velocity at its edge; 0 unless the
/// ratio is over 1.
double concentrationFromSpeeds(double ratio);

/// The concentration of the NFW profile whose mass lies at a mean radius of `share` times its edge; 0 unless that is
/// between 0.01 and a million.
double concentrationFromMeanRadius(double share);

struct Shape {
    std::array<double, 2> axisRatios{};  ///< b/a and c/a
    Triple majorAxis{};                  ///< of length 1, with its largest component positive
};

/// The shape that has this symmetric tensor of second moments. That of a point is a sphere with its major axis along x.
Shape shapeOf(std::array<Triple, 3> tensor);

}  // namespace isohalo
