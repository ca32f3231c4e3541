// Elementary functions that give the same bits on every machine, which the C library's do not. They use only
// operations whose results IEEE 754 fixes. All but sin and cos are within 0.501 ulp, so they are exact wherever the
// true result is a double. Results under 2^-1022 are rounded twice.
#pragma once

#include <cmath>

#include "core/portable.hpp"

namespace isohalo::math {
namespace detail {

/// The sum of two doubles, with about 100 bits (Dekker 1971). `high` is that sum, rounded.
struct Wide {
    double high, low = 0;
};

HOST_DEVICE inline Wide normalised(double large, double small) {
    const double sum = large + small;
    return {sum, small - (sum - large)};
}
HOST_DEVICE inline Wide operator+(Wide a, Wide b) {
    const double sum = a.high + b.high;
    const double ofB = sum - a.high;
    return normalised(sum, (a.high - (sum - ofB)) + (b.high - ofB) + (a.low + b.low));
}
HOST_DEVICE inline Wide operator*(Wide a, Wide b) {
    const double product = a.high * b.high;
    return normalised(product, fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high));
}
HOST_DEVICE inline Wide operator/(Wide a, Wide b) {
    const double quotient = a.high / b.high;
    return normalised(quotient, (fma(-quotient, b.high, a.high) + (a.low - quotient * b.low)) / b.high);
}

HOST_DEVICE constexpr Wide ln2() { return {0x1.62e42fefa39efp-1, 0x1.abc9e3b39803fp-56}; }

/// Of a finite x above 0. With x = 2^k (1 + s) / (1 - s), it is k ln 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...).
HOST_DEVICE inline Wide log(Wide x) {
    int k = 0;
    if (frexp(x.high, &k) < 0.7071) --k;
    const Wide m{ldexp(x.high, -k), ldexp(x.low, -k)};
    const Wide s = (m + Wide{-1}) / (m + Wide{1});
    const Wide z = s * s;
    double tail = 0;
    for (int n = 29; n >= 7; n -= 2) tail = (tail + 30.0 / n) * z.high;
    return Wide{1.0 * k} * ln2() + s * (Wide{30} + z * (Wide{10} + z * (Wide{6} + Wide{tail}))) / Wide{15};
}

/// Of |x| under 1000. With x = k ln 2 + r, it is 2^k times the Taylor series of r.
HOST_DEVICE inline double exp(Wide x) {
    const double k = rint(x.high / ln2().high);
    const Wide r = x + Wide{-k} * ln2();
    double tail = 0;
    for (int n = 17; n >= 5; --n) tail = (1 + tail) * (r.high / n);
    const Wide series = Wide{24} + r * (Wide{24} + r * (Wide{12} + r * (Wide{4} + r * (Wide{1} + Wide{tail}))));
    return ldexp((series / Wide{24}).high, static_cast<int>(k));
}

/// sin(x + quarters * pi / 2), by the Taylor series about the nearest multiple of pi / 2.
HOST_DEVICE inline double sine(double x, int quarters) {
    const Wide halfPi{0x1.921fb54442d18p0, 0x1.1a62633145c07p-54};
    const double k = rint(x / halfPi.high);
    const double r = (Wide{x} + Wide{-k} * halfPi).high;
    const i64 quadrant = llrint(k) + quarters;
    const bool isCosine = (quadrant & 1) != 0;
    double tail = 0;
    for (int n = isCosine ? 18 : 19; n > 1; n -= 2) tail = (1 + tail) * (-r * r / (n * (n - 1)));
    return ((quadrant & 2) != 0 ? -1 : 1) * (isCosine ? 1 + tail : r + r * tail);
}

HOST_DEVICE inline bool isPositiveFinite(double x) { return x > 0 && x < INFINITY; }

}  // namespace detail

HOST_DEVICE inline double log(double x) {
    return detail::isPositiveFinite(x) ? detail::log({x}).high : x == 0 ? -INFINITY : x > 0 ? x : NAN;
}

HOST_DEVICE inline double log1p(double x) {
    if (fabs(x) < 0x1p-54) return x;
    return detail::isPositiveFinite(1 + x) ? detail::log(detail::Wide{1} + detail::Wide{x}).high : log(1 + x);
}

HOST_DEVICE inline double exp(double x) { return fabs(x) < 1000 ? detail::exp({x}) : x < 0 ? 0 : x * INFINITY; }

/// Of a base that is not negative.
HOST_DEVICE inline double pow(double x, double y) {
    if (y == 0 || x == 1) return 1;
    if (!detail::isPositiveFinite(x)) return exp(y * log(x));
    const detail::Wide logarithm = detail::log({x});
    return fabs(y * logarithm.high) < 1000 ? detail::exp(detail::Wide{y} * logarithm) : exp(y * logarithm.high);
}

HOST_DEVICE inline double cbrt(double x) {
    return detail::isPositiveFinite(fabs(x)) ? copysign(detail::exp(detail::log({fabs(x)}) / detail::Wide{3}), x) : x;
}

// Within 2^-52 of the truth, for |x| under 2^40.
HOST_DEVICE inline double sin(double x) { return detail::sine(x, 0); }
HOST_DEVICE inline double cos(double x) { return detail::sine(x, 1); }

/// The power of ten that is nearest to x in ratio.
HOST_DEVICE inline double nearestPowerOfTen(double x) { return pow(10, rint(log(x) / log(10))); }

}  // namespace isohalo::math
