#include <gtest/gtest.h>

#include <algorithm>

#include "binding/catalogues.hpp"
#include "binding/samples.hpp"
#include "properties/analytic.hpp"

namespace isohalo::test {
namespace {

/// One subhalo's members, and the definitions of docs/properties.md as plain loops over them.
struct Plain {
    const Sample& sample;
    std::vector<Index> members;

    template <class Function>
    [[nodiscard]] double sum(Function f) const {
        double total = 0;
        for (const Index i : members) total += sample.massOf(i) * f(i);
        return total;
    }
    [[nodiscard]] double mass() const {
        return sum([](Index) { return 1; });
    }
    [[nodiscard]] double potential(Index i) const {
        return directPotential(sample, members.data(), members.data() + members.size(), i);
    }
    /// Each member's distance, and the mass through it.
    [[nodiscard]] std::vector<std::pair<double, double>> profile(Point centre) const {
        std::vector<std::pair<double, double>> shells;
        for (const Index i : members)
            shells.emplace_back(lengthOf(separation(sample, centre, sample.point(i))), sample.massOf(i));
        std::sort(shells.begin(), shells.end());
        for (std::size_t k = 1; k < shells.size(); ++k) shells[k].second += shells[k - 1].second;
        return shells;
    }
    [[nodiscard]] double halfMassRadius(Point centre) const {
        const auto shells = profile(centre);
        std::size_t k = 0;
        while (shells[k].second <= shells.back().second / 2) ++k;
        return (shells[k - 1].first + shells[k].first) / 2;
    }
};

class OneSubhalo : public testing::TestWithParam<bool> {
protected:
    void SetUp() override {
        maker.addGroup({.count = 500, .heat = 0.6});
        found = cpu::testStages().findSubhalos(maker.sample);
        record = found.subhalos.at(0);
        plain.members.assign(found.order.begin(), found.order.begin() + record.get<column::Len>());
        ASSERT_LT(record.get<column::Len>(), 500);
    }

    SampleMaker maker{1, GetParam()};
    const Sample& sample = maker.sample;
    const Physics& physics = sample.physics;
    Found found;
    SubhaloRecord record;
    Plain plain{sample, {}};
};

TEST_P(OneSubhalo, MotionFollowsTheDefinitions) {
    const double mass = plain.mass();
    Triple centre{};
    Triple velocity{};
    for (int k = 0; k < 3; ++k) {
        centre[k] = plain.sum([&](Index i) { return separation(sample, {}, sample.point(i))[k]; }) / mass;
        velocity[k] = plain.sum([&](Index i) { return sample.velocity[i][k]; }) / mass;
        EXPECT_NEAR(record.get<column::CentreOfMass>()[k], std::fmod(centre[k] + kBox, kBox), 1e-10);
        EXPECT_NEAR(record.get<column::SubhaloVel>()[k], velocity[k], 1e-9);
    }
    const auto r = [&](Index i, int k) {
        return physics.scaleFactor * (separation(sample, {}, sample.point(i))[k % 3] - centre[k % 3]);
    };
    const auto u = [&](Index i, int k) {
        return sample.velocity[i][k % 3] - velocity[k % 3] + physics.hubbleRate * r(i, k);
    };
    Triple spin{};
    double kinetic = 0;
    for (int k = 0; k < 3; ++k) {
        spin[k] = plain.sum([&](Index i) { return r(i, k + 1) * u(i, k + 2) - r(i, k + 2) * u(i, k + 1); });
        kinetic += plain.sum([&](Index i) { return u(i, k) * u(i, k) / 2; });
        EXPECT_NEAR(record.get<column::Spin>()[k], spin[k] / mass, 1e-9);
    }
    EXPECT_NEAR(record.get<column::Mass>() / mass, 1, 1e-12);
    EXPECT_NEAR(record.get<column::VelDisp>(), std::sqrt(2 * kinetic / mass / 3), 1e-9);
    const double energy = kinetic + plain.sum([&](Index i) { return plain.potential(i) / 2; });
    EXPECT_NEAR(record.get<column::SpinParameter>() * physics.gravity * std::pow(mass, 2.5) /
                    (lengthOf(spin) * std::sqrt(-energy)),
                1, 1e-5);
}

TEST_P(OneSubhalo, RadiiFollowTheDefinitions) {
    std::pair<double, Index> deepest{0, 0};
    for (const Index i : plain.members) deepest = std::min(deepest, {plain.potential(i), i});
    const Point centre = sample.point(deepest.second);
    EXPECT_DOUBLE_EQ(record.get<column::SubhaloPos>()[0], centre.x / physics.grid.scale);
    const auto shells = plain.profile(centre);
    const auto peak = *std::max_element(shells.begin() + 6, shells.end(),
                                        [](auto a, auto b) { return a.second / a.first < b.second / b.first; });
    EXPECT_NEAR(record.get<column::VmaxRadius>() / peak.first, 1, 1e-6);
    EXPECT_NEAR(
        record.get<column::Vmax>() / std::sqrt(physics.gravity * peak.second / (physics.scaleFactor * peak.first)), 1,
        1e-6);
    EXPECT_NEAR(record.get<column::HalfMassRadius>() / plain.halfMassRadius(centre), 1, 1e-6);
    for (int type = 0; type < kMaxTypes; ++type) {
        Plain ofType = plain;
        std::erase_if(ofType.members, [&](Index i) { return (sample.type.empty() ? 1 : sample.type[i]) != type; });
        EXPECT_EQ(record.get<column::LenType>()[type], std::ssize(ofType.members));
        EXPECT_NEAR(record.get<column::MassType>()[type], ofType.mass(), 1e-9);
        EXPECT_NEAR(record.get<column::HalfMassRadiusType>()[type],
                    ofType.members.empty() ? 0 : ofType.halfMassRadius(centre), 1e-6);
    }
}

INSTANTIATE_TEST_SUITE_P(EqualAndMixedMasses, OneSubhalo, testing::Bool());

TEST(Shapes, ATiltedEllipsoidGivesItsAxes) {
    const std::array<Triple, 3> axes{
        {{-2. / 7, -3. / 7, -6. / 7}, {3. / 7, -6. / 7, 2. / 7}, {6. / 7, 2. / 7, -3. / 7}}};
    const Triple lengths{0.1, 0.07, 0.02};
    SampleMaker maker(2);
    for (int i = 0; i < 60; ++i) {
        const double reach = lengths[i % 3] * (i % 2 == 0 ? 1 : -1);
        maker.addParticle({reach * axes[i % 3][0], reach * axes[i % 3][1], reach * axes[i % 3][2]}, {});
    }
    maker.endGroup();
    const SubhaloRecord record = cpu::testStages().findSubhalos(maker.sample).subhalos.at(0);
    EXPECT_NEAR(record.get<column::AxisRatios>()[0], 0.7, 1e-6);
    EXPECT_NEAR(record.get<column::AxisRatios>()[1], 0.2, 1e-6);
    for (int k = 0; k < 3; ++k) EXPECT_NEAR(record.get<column::MajorAxis>()[k], -axes[0][k], 1e-6);
}

TEST(Concentration, InvertsTheNfwRotationCurve) {
    const auto speed = [](double x) { return std::sqrt((std::log(1 + x) - x / (1 + x)) / x); };
    for (const double c : {2.5, 4.0, 10.0, 60.0, 1e4})
        EXPECT_NEAR(concentrationFromSpeeds(speed(2.16258) / speed(c)) / c, 1, 1e-6);
    EXPECT_EQ(concentrationFromSpeeds(1), 0);
    EXPECT_NEAR(concentrationFromSpeeds(1 + 1e-15), 2.16258, 1e-3);
}

TEST(Tables, DegenerateHalosGiveFiniteValues) {
    SampleMaker maker(3, true);
    maker.sample.physics.minBound = 1;
    maker.sample.physics.softening = 0;
    maker.addGroup({.count = 1});
    maker.addGroup({.count = 2, .heat = 100});
    maker.addGroup({.count = 30, .heat = 0, .axes = {0, 0, 0}});
    maker.addGroup({.count = 30, .heat = 0, .axes = {1, 0, 0}});
    maker.addGroup({.count = 1100});
    std::fill(maker.sample.mass.end() - 1100, maker.sample.mass.end(), 0);
    const Found found = cpu::testStages().findSubhalos(maker.sample);
    EXPECT_GE(found.subhalos.size(), 4U);
    const Catalogue catalogue = catalogueOf(found, maker.sample.physics);
    for (const auto& [name, column] : catalogue.columns()) {
        const auto* values = std::get_if<std::vector<double>>(&column.values);
        if (values == nullptr) continue;
        EXPECT_TRUE(std::all_of(values->begin(), values->end(), [](double v) { return std::isfinite(v); })) << name;
    }
}

TEST(Tables, RowsAndOffsetsSkipGroupsWithoutSubhalos) {
    Found found{std::vector<GroupRecord>(3), std::vector<SubhaloRecord>(3), {}, {}};
    for (int k = 0; k < 3; ++k) {
        found.groups[k].get<column::LenType>()[1] = 100;
        found.groups[k].get<column::SubhaloCount>() = std::array<u32, 3>{2, 0, 1}[k];
        found.subhalos[k].get<column::LenType>()[1] = 30;
    }
    Physics physics = cosmicPhysics();
    physics.typeCount = 2;
    const Catalogue catalogue = catalogueOf(found, physics);
    using Rows = std::vector<i64>;
    EXPECT_EQ(catalogue.values<i64>("Group/GroupFirstSub"), (Rows{0, -1, 2}));
    EXPECT_EQ(catalogue.values<i64>("Group/GroupOffsetType"), (Rows{0, 0, 0, 100, 0, 200}));
    EXPECT_EQ(catalogue.values<i64>("Subhalo/SubhaloGroupNr"), (Rows{0, 0, 2}));
    EXPECT_EQ(catalogue.values<i64>("Subhalo/SubhaloRankInGr"), (Rows{0, 1, 0}));
    EXPECT_EQ(catalogue.values<i64>("Subhalo/SubhaloOffsetType"), (Rows{0, 0, 0, 30, 0, 200}));
    const SetFrame moving{0, {}, {10, 0, 0}, {}};
    EXPECT_EQ(column::GroupVel::of({physics, moving, 1})[0], 5);
    EXPECT_EQ(catalogueOf({}, physics).columns().size(), catalogue.columns().size());
}

}  // namespace
}  // namespace isohalo::test
