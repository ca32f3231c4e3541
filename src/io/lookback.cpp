#include "io/lookback.hpp"

#include <algorithm>
#include <cmath>

namespace isohalo::io {
namespace {

constexpr int kLookbackSteps = 1024;

}  // namespace

Lookback::Lookback(const Cosmology& cosmology)
    : now_(cosmology.scaleFactor), times_(kLookbackSteps + 1), slopes_(kLookbackSteps + 1) {
    // dt = da / (a H) = 2 dx / (x H), which goes to 0 with x.
    const auto slopeAt = [&](double step) {
        const double x = step / kLookbackSteps;
        Cosmology then = cosmology;
        then.scaleFactor = now_ * x * x;
        return step > 0 ? 2 / (step * then.expansionRate()) : 0;
    };
    slopes_.back() = slopeAt(kLookbackSteps);
    for (int step = kLookbackSteps - 1; step >= 0; --step) {
        slopes_[step] = slopeAt(step);
        times_[step] = times_[step + 1] + (slopes_[step] + 4 * slopeAt(step + 0.5) + slopes_[step + 1]) / 6;
    }
}

double Lookback::since(double scaleFactor) const {
    const double place = std::sqrt(std::clamp(scaleFactor / now_, 0.0, 1.0)) * kLookbackSteps;
    const int step = std::min(static_cast<int>(place), kLookbackSteps - 1);
    // Hermite's cubic, from the later end of the step, so that the youngest stars keep all their digits.
    const double t = step + 1 - place;
    const double rise = times_[step] - times_[step + 1];
    const double late = slopes_[step + 1];
    const double early = slopes_[step];
    return times_[step + 1] + t * (late + t * (3 * rise - 2 * late - early + t * (late + early - 2 * rise)));
}

}  // namespace isohalo::io
