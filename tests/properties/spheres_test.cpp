#include <gtest/gtest.h>

#include <algorithm>

#include "binding/samples.hpp"

namespace isohalo::test {
namespace {

constexpr double kUnitBall = 4 * std::numbers::pi / 3;

std::array<double, 4> thresholdsOf(const Physics& physics) {
    const double x = physics.omegaMatter - 1;
    const double critical = physics.criticalDensity;
    return {200 * critical, 500 * critical, 200 * physics.omegaMatter * critical,
            (177.65287921960845 + 82 * x - 39 * x * x) * critical};
}

struct Measured {
    GroupRecord group;
    bool fits;
};

Measured measureAtOrigin(const Sample& sample, double radius) {
    std::vector<GroupRecord> groups(1);
    const bool fits =
        cpu::testStages().measureSpheres(sample, {{Point{}, sample.physics.grid.squaredSteps(radius)}}, groups).empty();
    return {groups[0], fits};
}

/// Walks outwards until the next particle comes too late to hold the density.
double massByWalking(const Sample& sample, double density) {
    std::vector<std::pair<double, double>> shells;
    for (Index i = 0; i < sample.count(); ++i)
        shells.emplace_back(lengthOf(separation(sample, {}, sample.point(i))), sample.massOf(i));
    std::sort(shells.begin(), shells.end());
    double mass = 0;
    for (std::size_t k = 0; k < shells.size(); ++k) {
        if (k >= 5 && mass < density * kUnitBall * std::pow(shells[k].first, 3)) break;
        mass += shells[k].second;
    }
    return mass;
}

TEST(Spheres, EqualAWalkOutwardsWhateverTheSearchRadius) {
    for (const bool mixed : {false, true}) {
        SampleMaker maker(1, mixed);
        maker.addGroup({.count = 3000, .density = 300});
        const Sample& sample = maker.sample;
        const Measured whole = measureAtOrigin(sample, 20);
        ASSERT_TRUE(whole.fits);
        for (int k = 0; k < 4; ++k) {
            const double density = thresholdsOf(sample.physics)[k];
            const double mass = massByWalking(sample, density);
            EXPECT_NEAR(whole.group.get<column::SphereMass>()[k] / mass, 1, 1e-12);
            EXPECT_NEAR(kUnitBall * density * std::pow(whole.group.get<column::SphereRadius>()[k], 3) / mass, 1, 1e-12);
        }
        const double outermost = whole.group.get<column::SphereRadius>()[2];
        const Measured tight = measureAtOrigin(sample, 1.001 * outermost);
        EXPECT_TRUE(tight.fits);
        EXPECT_EQ(tight.group.get<column::SphereMass>(), whole.group.get<column::SphereMass>());
        for (const double share : {0.999, 0.5, 1e-4}) EXPECT_FALSE(measureAtOrigin(sample, share * outermost).fits);
    }
}

TEST(Spheres, TheInnermostCrossingCounts) {
    SampleMaker maker(2);
    maker.add({.count = 10, .density = 1e7});
    maker.add({.count = 2000, .centre = {0.5, 0, 0}, .density = 1e7});
    EXPECT_EQ(measureAtOrigin(maker.sample, 5).group.get<column::SphereMass>(),
              (std::array<double, 4>{40, 40, 40, 40}));
}

TEST(Spheres, FourParticlesMakeNone) {
    SampleMaker maker(3);
    maker.add({.count = 4, .density = 1e7});
    for (int fifth = 0; fifth < 2; ++fifth) {
        const Measured measured = measureAtOrigin(maker.sample, 5);
        EXPECT_TRUE(measured.fits);
        EXPECT_EQ(measured.group.get<column::SphereMass>(), (std::array<double, 4>{}));
        EXPECT_EQ(measured.group.get<column::SphereRadius>(), (std::array<double, 4>{}));
        maker.addParticle({3, 0, 0}, {});
    }
}

}  // namespace
}  // namespace isohalo::test
