// The formulas that take one halo's sums to its properties. They run on the host alone, so they may use any function.
#pragma once

#include "halos/records.hpp"

namespace isohalo {

inline constexpr int kCrit200 = 0;
inline constexpr Index kLeastInSphere = 5;

/// The threshold of one of the four spheres, as mass per comoving volume; 0 where unknown.
double overdensity(int which, const Physics& physics);

/// The comoving radius at which a mass has that mean density; 0 where unknown.
double overdensityRadius(int which, double mass, const Physics& physics);

/// Of the NFW profile whose Vmax is `ratio` times the circular velocity at its edge; 0 unless the ratio is over 1.
double concentrationFromSpeeds(double ratio);

struct Shape {
    std::array<double, 2> axisRatios{};  ///< b/a and c/a
    Triple majorAxis{};                  ///< of length 1, with its largest component positive
};

/// From a symmetric tensor of second moments. A point is a sphere along x.
Shape shapeOf(std::array<Triple, 3> tensor);

}  // namespace isohalo
