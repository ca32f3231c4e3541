// core/math.hpp against the C library's long double, which has 11 or more bits to spare, and against stored bits.
#include "core/math.hpp"

#include <gtest/gtest.h>

#include <limits>
#include <random>

namespace isohalo {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr int kSamples = 20000;

/// The standard fixes this engine's numbers, but not those of its distributions.
class Sampler {
public:
    double between(double low, double high) {
        return low + (high - low) * (static_cast<double>(bits_() >> 11) * 0x1p-53);
    }
    /// Spread evenly over the binary exponents of [low, high).
    double magnitude(int low, int high) {
        const double mantissa = between(1, 2);
        return std::ldexp(mantissa, low + static_cast<int>(bits_() % (high - low)));
    }

private:
    std::mt19937_64 bits_{1};
};

/// The worst error of some results, and a hash of their bits.
struct Score {
    double worstUlps = 0;
    u64 hash = 0;

    /// Errors count in ulps of `scale`, where that is given.
    void add(double found, long double truth, double scale = 0) {
        const int exponent = std::ilogb(scale > 0 ? scale : truth);
        const auto ulps = static_cast<double>(std::ldexp(std::fabs(found - truth), 52 - exponent));
        worstUlps = std::isnan(ulps) ? kInfinity : std::max(worstUlps, ulps);
        hash = mixBits(hash + bitCast<u64>(found));
    }
};

class Math : public testing::Test {
protected:
    void expect(double ulps, u64 hash) const {
        static_assert(std::numeric_limits<long double>::digits >= 64);
        EXPECT_LT(score.worstUlps, ulps + 0.001);  // the reference's own error
        EXPECT_EQ(score.hash, hash) << "these bits are part of every catalogue";
    }

    Sampler draw;
    Score score;
};

TEST_F(Math, Log) {
    for (int i = 0; i < kSamples; ++i) {
        for (const double x : {draw.magnitude(-1074, 1024), draw.between(0.5, 2), 1 + draw.magnitude(-52, 0)})
            score.add(math::log(x), std::log(static_cast<long double>(x)));
    }
    expect(0.501, 0xd37522a6c1c1df77U);
}

TEST_F(Math, Log1p) {
    for (int i = 0; i < kSamples; ++i) {
        for (const double x : {draw.magnitude(-70, 70), -draw.magnitude(-70, 0)})
            score.add(math::log1p(x), std::log1p(static_cast<long double>(x)));
    }
    expect(0.501, 0xb6853afa902e287eU);
}

TEST_F(Math, Exp) {
    for (int i = 0; i < kSamples; ++i) {
        for (const double x : {draw.between(-708, 709), draw.magnitude(-60, 1)})
            score.add(math::exp(x), std::exp(static_cast<long double>(x)));
    }
    expect(0.501, 0xda008079884675d1U);
}

TEST_F(Math, Pow) {
    for (int i = 0; i < kSamples; ++i) {
        const double x = draw.magnitude(-100, 100);
        for (const double y : {3.0, draw.between(-10, 10)})
            score.add(math::pow(x, y), std::pow(static_cast<long double>(x), y));
    }
    expect(0.501, 0x42adab918f82db1fU);
}

TEST_F(Math, Cbrt) {
    for (int i = 0; i < kSamples; ++i) {
        for (const double x : {draw.magnitude(-1074, 1024), -draw.between(1, 8)})
            score.add(math::cbrt(x), std::cbrt(static_cast<long double>(x)));
    }
    expect(0.501, 0xc1e319f48beb2e0fU);
}

TEST_F(Math, SinAndCos) {
    for (int i = 0; i < kSamples; ++i) {
        for (const double x : {draw.between(-7, 7), draw.magnitude(-30, 40)}) {
            score.add(math::sin(x), std::sin(static_cast<long double>(x)), 1);
            score.add(math::cos(x), std::cos(static_cast<long double>(x)), 1);
        }
    }
    expect(1, 0x1dcb809238cde307U);
}

TEST_F(Math, ResultsThatAreDoublesAreExact) {
    for (i64 side = 1; side < 200000; side += 1 + side / 10000) {
        const auto cube = static_cast<double>(side * side * side);
        ASSERT_EQ(math::cbrt(cube), side);
        ASSERT_EQ(math::pow(static_cast<double>(side), 3), cube);
    }
    for (int n = -1074; n < 1024; ++n) ASSERT_EQ(math::pow(2, n), std::ldexp(1.0, n));
    EXPECT_EQ(math::nearestPowerOfTen(0.9997e10), 1e10);
    EXPECT_EQ(math::nearestPowerOfTen(3.1e-3), 1e-3);
    EXPECT_EQ(math::nearestPowerOfTen(3.2e-3), 1e-2);
    EXPECT_EQ(math::log(1), 0);
    EXPECT_EQ(math::exp(0), 1);
}

TEST_F(Math, TheEndsOfTheRangeAreTheCLibrarys) {
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    for (const double x : {0.0, kInfinity, -kInfinity, std::nan("")}) {
        EXPECT_PRED2(same, math::log(x), std::log(x));
        EXPECT_PRED2(same, math::log1p(x - 1), std::log1p(x - 1));
        EXPECT_PRED2(same, math::exp(x), std::exp(x));
        EXPECT_PRED2(same, math::cbrt(x), std::cbrt(x));
        for (const double y : {-2.0, 0.0, 0.5, 1.0, 2.0}) {
            EXPECT_PRED2(same, math::pow(std::fabs(x), y), std::pow(std::fabs(x), y));
            EXPECT_PRED2(same, math::pow(std::fabs(y), x), std::pow(std::fabs(y), x));
        }
    }
    for (const double x : {-1e9, -800.0, 800.0, 1e9}) EXPECT_EQ(math::exp(x), x < 0 ? 0 : kInfinity);
    EXPECT_TRUE(std::isnan(math::log(-1)));
}

}  // namespace
}  // namespace isohalo
