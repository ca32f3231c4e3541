#include "properties/analytic.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/math.hpp"

namespace isohalo {
namespace {

/// The radius of an NFW profile's Vmax, in scale radii.
constexpr double kNfwPeak = 2.1625815870646098;

/// The square of an NFW profile's circular velocity, but for a factor, at `x` scale radii.
double nfwSpeedSquared(double x) { return (math::log1p(x) - x / (1 + x)) / x; }

/// One Jacobi rotation, which makes tensor[p][q] 0.
void rotateAway(std::array<Triple, 3>& tensor, std::array<Triple, 3>& axes, int p, int q) {
    if (std::fabs(tensor[p][q]) <= 1e-17 * (std::fabs(tensor[p][p]) + std::fabs(tensor[q][q]))) return;
    const double cotangent = (tensor[q][q] - tensor[p][p]) / (2 * tensor[p][q]);
    const double tangent =
        std::copysign(1.0, cotangent) / (std::fabs(cotangent) + std::sqrt(cotangent * cotangent + 1));
    const double cosine = 1 / std::sqrt(tangent * tangent + 1);
    const auto turn = [&](double& a, double& b) {
        const double oldA = a;
        a = cosine * (a - tangent * b);
        b = cosine * (b + tangent * oldA);
    };
    for (int k = 0; k < 3; ++k) turn(tensor[k][p], tensor[k][q]);
    for (int k = 0; k < 3; ++k) turn(tensor[p][k], tensor[q][k]);
    for (int k = 0; k < 3; ++k) turn(axes[p][k], axes[q][k]);
}

}  // namespace

double overdensity(int which, const Physics& physics) {
    const double x = physics.omegaMatter - 1;
    const double topHat = physics.omegaMatter > 0 ? 18 * std::numbers::pi * std::numbers::pi + 82 * x - 39 * x * x : 0;
    const std::array<double, kOverdensityCount> multiples{200, 500, 200 * physics.omegaMatter, std::max(topHat, 0.0),
                                                          2500};
    return multiples[which] * physics.criticalDensity;
}

double overdensityRadius(int which, double mass, const Physics& physics) {
    const double density = overdensity(which, physics);
    return density > 0 ? math::cbrt(mass / (4 * std::numbers::pi / 3 * density)) : 0;
}

Sphere sphereAround(Point centre, double mass, const Physics& physics) {
    constexpr double kMargin = 1.15;  // half as much mass again as the group has
    int widest = 0;
    for (int k = 1; k < kOverdensityCount; ++k) {
        if (overdensity(k, physics) > 0 && overdensity(k, physics) < overdensity(widest, physics)) widest = k;
    }
    const double radius = overdensityRadius(widest, mass, physics);
    const auto steps = static_cast<float>(std::clamp(kMargin * radius * physics.grid.scale, 1.0, 0x1p60));
    return {centre, steps * steps};
}

double concentrationFromSpeeds(double ratio) {
    if (!(ratio > 1 && ratio < 1e100)) return 0;
    const double wanted = nfwSpeedSquared(kNfwPeak) / (ratio * ratio);
    // Newton's method in log c, where the curve is concave and so is approached from one side.
    double c = 4 * kNfwPeak * ratio * ratio;
    for (int step = 0; step < 60; ++step) {
        const double speed = nfwSpeedSquared(c);
        const double change = math::log(wanted / speed) / (c / ((1 + c) * (1 + c) * speed) - 1);
        c *= math::exp(change);
        if (std::fabs(change) < 1e-7) break;
    }
    return std::isfinite(c) ? c : kNfwPeak;
}

double concentrationFromMeanRadius(double share) {
    const auto shareAt = [](double c) {
        const double logarithm = math::log1p(c), ratio = c / (1 + c);
        return (c - 2 * logarithm + ratio) / (c * (logarithm - ratio));
    };
    double low = 0.01, high = 1e6;
    if (!(share < shareAt(low) && share > shareAt(high))) return 0;
    for (int step = 0; step < 36; ++step) {
        const double middle = std::sqrt(low * high);
        (shareAt(middle) > share ? low : high) = middle;
    }
    return std::sqrt(low * high);
}

Shape shapeOf(std::array<Triple, 3> tensor) {
    std::array<Triple, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (int sweep = 0; sweep < 8; ++sweep) {
        rotateAway(tensor, axes, 0, 1);
        rotateAway(tensor, axes, 0, 2);
        rotateAway(tensor, axes, 1, 2);
    }
    Triple moments{tensor[0][0], tensor[1][1], tensor[2][2]};
    Triple major = axes[std::max_element(moments.begin(), moments.end()) - moments.begin()];
    std::sort(moments.begin(), moments.end());
    if (!(moments[2] > 0)) return {{1, 1}, {1, 0, 0}};
    if (-*std::min_element(major.begin(), major.end()) > *std::max_element(major.begin(), major.end())) {
        for (double& component : major) component = -component;
    }
    const auto ratio = [&](int k) { return std::sqrt(std::max(moments[k], 0.0) / moments[2]); };
    return {{ratio(1), ratio(0)}, major};
}

}  // namespace isohalo
