#include "mock/profile.hpp"

#include <algorithm>
#include <functional>

#include "core/math.hpp"

namespace isohalo::mock {
namespace {

constexpr std::size_t kRadii = 1024;
constexpr std::size_t kSpeeds = 192;
constexpr double kInnermost = 1e-3;  // in scale radii
constexpr double kOutermost = 3.5;
constexpr double kDecayLength = 0.1;
constexpr double kFourPi = 4 * std::numbers::pi;

struct Law {
    double density;
    double logSlope;
};

Law innerLaw(MockKind kind, double x) {
    if (kind == MockKind::nfw) return {1 / (x * (1 + x) * (1 + x)), -(1 + 3 * x) / (1 + x)};
    return {math::pow(1 + x * x, -2.5), -5 * x * x / (1 + x * x)};
}

Law law(MockKind kind, double concentration, double radius) {
    if (radius <= 1) return innerLaw(kind, concentration * radius);
    const Law edge = innerLaw(kind, concentration);
    const double power = edge.logSlope + 1 / kDecayLength;
    return {edge.density * math::pow(radius, power) * math::exp((1 - radius) / kDecayLength),
            power - radius / kDecayLength};
}

/// The fractional index of `value` in a sorted table, held within its ends.
template <class Order = std::less<>>
double placeIn(const std::vector<double>& table, double value, Order order = {}) {
    const auto after = std::upper_bound(table.begin() + 1, table.end() - 1, value, order);
    const double share = (value - after[-1]) / (*after - after[-1]);
    return static_cast<double>(after - table.begin() - 1) + (share > 0 ? std::min(share, 1.0) : 0);
}

double valueAt(const std::vector<double>& table, double place) {
    const std::size_t i = std::min(static_cast<std::size_t>(place), table.size() - 2);
    return table[i] + (place - static_cast<double>(i)) * (table[i + 1] - table[i]);
}

/// In escape speeds. The steps are finest at low speeds, where a cusp has its particles.
double speedAt(double place) { return place * place / (kSpeeds * kSpeeds); }

}  // namespace

Profile::Profile(MockKind kind, double concentration) {
    const double innermost = kInnermost / concentration;
    std::vector<double> density;
    std::vector<double> densitySlope;
    for (std::size_t i = 0; i < kRadii; ++i) {
        radius_.push_back(innermost * math::pow(kOutermost / innermost, static_cast<double>(i) / (kRadii - 1)));
        const Law here = law(kind, concentration, radius_[i]);
        density.push_back(here.density);
        densitySlope.push_back(here.density * here.logSlope / radius_[i]);
    }
    mass_.push_back(kFourPi * density[0] * math::pow(innermost, 3) /
                    (3 + law(kind, concentration, innermost).logSlope));
    integrate(density);
    tabulateSpeeds(distribution(densitySlope));
}

void Profile::integrate(const std::vector<double>& density) {
    const double step = math::log(radius_[1] / radius_[0]);
    const auto shell = [&](std::size_t i) { return kFourPi * density[i] * math::pow(radius_[i], 3); };
    for (std::size_t i = 1; i < kRadii; ++i) mass_.push_back(mass_.back() + step * (shell(i - 1) + shell(i)) / 2);
    const double total = mass_.back();
    for (double& mass : mass_) mass /= total;
    depth_.assign(kRadii, 1 / kOutermost);
    for (std::size_t i = kRadii - 1; i > 0; --i) {
        depth_[i - 1] = depth_[i] + step * (mass_[i] / radius_[i] + mass_[i - 1] / radius_[i - 1]) / 2;
    }
}

// f(E) at E = depth_[i], up to a factor. With d(density)/d(depth) linear between radii the integral is exact.
std::vector<double> Profile::distribution(const std::vector<double>& densitySlope) const {
    const auto byDepth = [&](std::size_t i) { return -densitySlope[i] * radius_[i] * radius_[i] / mass_[i]; };
    std::vector<double> f(kRadii, 0);
    for (std::size_t j = 0; j + 1 < kRadii; ++j) {
        const double curvature = (byDepth(j) - byDepth(j + 1)) / (depth_[j] - depth_[j + 1]);
        for (std::size_t i = 0; i <= j; ++i) {
            f[i] += curvature * (std::sqrt(depth_[i] - depth_[j + 1]) - std::sqrt(depth_[i] - depth_[j]));
        }
    }
    for (double& value : f) value = std::max(value, 0.0);
    return f;
}

void Profile::tabulateSpeeds(const std::vector<double>& distribution) {
    for (const double depth : depth_) {
        std::vector<double> shares{0};
        for (std::size_t s = 0; s < kSpeeds; ++s) {
            const double place = static_cast<double>(s) + 0.5;
            const double speed = speedAt(place);
            const double f = valueAt(distribution, placeIn(depth_, depth * (1 - speed * speed), std::greater<>()));
            shares.push_back(shares.back() + f * speed * speed * place);
        }
        speedShares_.push_back(std::move(shares));
    }
}

Motion Profile::draw(Random& random) const {
    const double place = placeIn(mass_, random.uniform());
    const auto& shares = speedShares_[static_cast<std::size_t>(std::lround(place))];
    const double escapeSpeed = std::sqrt(2 * valueAt(depth_, place));
    const double speed = escapeSpeed * speedAt(placeIn(shares, random.uniform() * shares.back()));
    return {valueAt(radius_, place) * random.direction(), speed * random.direction()};
}

double Profile::massWithin(double radius) const {
    const double inner = std::min(radius / radius_[0], 1.0);
    return valueAt(mass_, placeIn(radius_, radius)) * inner * inner * inner;
}

double Profile::depth(double radius) const {
    return radius > kOutermost ? 1 / radius : valueAt(depth_, placeIn(radius_, radius));
}

double Profile::radiusOfDensity(double density) const {
    std::vector<double> means;
    for (std::size_t i = 0; i < kRadii; ++i) means.push_back(3 * mass_[i] / (kFourPi * math::pow(radius_[i], 3)));
    if (density > means.front()) return 0;
    if (density < means.back()) return math::cbrt(3 / (kFourPi * density));
    return valueAt(radius_, placeIn(means, density, std::greater<>()));
}

double Profile::vmaxRadius() const {
    std::size_t best = 0;
    for (std::size_t i = 1; i < kRadii; ++i) {
        if (mass_[i] / radius_[i] > mass_[best] / radius_[best]) best = i;
    }
    return radius_[best];
}

double Profile::dispersion() const {
    double virial = 0;
    for (std::size_t i = 1; i < kRadii; ++i) {
        virial += (mass_[i] - mass_[i - 1]) * (mass_[i] + mass_[i - 1]) / (radius_[i] + radius_[i - 1]);
    }
    return std::sqrt(virial / 3);
}

}  // namespace isohalo::mock
