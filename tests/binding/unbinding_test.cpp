#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "binding/samples.hpp"
#include "reference/reference.hpp"

namespace isohalo::test {
namespace {

reference::World worldOf(const Sample& sample) {
    const Physics& physics = sample.physics;
    std::vector<reference::Particle> particles;
    for (Index i = 0; i < sample.count(); ++i) {
        const auto& v = sample.velocity[i];
        const double scale = physics.grid.scale;
        particles.push_back({{sample.x[i] / scale, sample.y[i] / scale, sample.z[i] / scale},
                             {v[0], v[1], v[2]},
                             sample.massOf(i),
                             sample.id[i]});
    }
    reference::Settings settings;
    settings.box = kBox;
    settings.gravity = physics.gravity;
    settings.softening = physics.softening;
    settings.scaleFactor = physics.scaleFactor;
    settings.hubbleRate = physics.hubbleRate;
    return {particles, settings};
}

std::vector<Index> oneAtATime(const reference::World& world, Index first, Index end, std::size_t leastBound) {
    reference::Members members(end - first);
    std::iota(members.begin(), members.end(), static_cast<int>(first));
    members = reference::unbind(world, members);
    if (members.size() < leastBound) return {};
    return {members.begin(), members.end()};
}

std::vector<Index> stayersOf(const Bound& bound, Index set) {
    return {bound.member.begin() + bound.start[set], bound.member.begin() + bound.start[set + 1]};
}

std::vector<Index> ascending(std::vector<Index> values) {
    std::sort(values.begin(), values.end());
    return values;
}

/// The rms relative error of up to 200 of a set's potentials.
double potentialError(const Sample& sample, const Bound& bound, Index set) {
    const Index* members = bound.member.data();
    const Index first = bound.start[set];
    const Index end = bound.start[set + 1];
    double sum = 0;
    int count = 0;
    for (Index k = first; k < end; k += 1 + (end - first) / 200, ++count) {
        sum +=
            std::pow(bound.potential[k] / directPotential(sample, members + first, members + end, members[k]) - 1, 2);
    }
    return std::sqrt(sum / count);
}

TEST(Unbinding, SmallSetsEqualTheReference) {
    for (const bool mixed : {false, true}) {
        SampleMaker maker(1, mixed);
        for (const Index count : {5, 20, 31, 32, 33, 64, 100, 257}) {
            for (const double heat : {0.2, 0.6, 0.9, 1.3})
                maker.addGroup({.count = count, .heat = heat, .density = 500});
        }
        maker.addGroup({.count = 1000, .heat = 0.7});
        const Sample& sample = maker.sample;
        const reference::World world = worldOf(sample);
        const Bound bound = cpu::testStages().unbind(sample);
        int partlyBound = 0;
        for (Index set = 0; set + 1 < sample.groupStart.size(); ++set) {
            const std::vector<Index> expected =
                oneAtATime(world, sample.groupStart[set], sample.groupStart[set + 1], 20);
            ASSERT_EQ(ascending(stayersOf(bound, set)), ascending(expected)) << "set " << set;
            if (expected.empty()) continue;
            // Neighbours whose energies agree to single precision may swap.
            for (std::size_t k = 0; k < expected.size(); ++k) {
                const auto place = std::find(expected.begin(), expected.end(), bound.member[bound.start[set] + k]);
                ASSERT_NEAR(place - expected.begin(), k, expected.size() > 300 ? 1 : 0);
            }
            EXPECT_LT(potentialError(sample, bound, set), 3e-6);
            partlyBound += expected.size() < sample.groupStart[set + 1] - sample.groupStart[set] ? 1 : 0;
        }
        EXPECT_GE(partlyBound, 10);
    }
}

TEST(Unbinding, TreePotentialsAreWithinATenthOfAPercentForAnyShape) {
    SampleMaker maker(2, true);
    for (const Law law : {Law::cusp, Law::plummer, Law::uniform}) maker.addGroup({.count = 4000, .law = law});
    maker.addGroup({.count = 4000, .law = Law::uniform, .axes = {1, 1, 0.05}});
    maker.addGroup({.count = 4000, .law = Law::uniform, .axes = {1, 0.1, 0.1}});
    const Bound bound = cpu::testStages().unbind(maker.sample);
    const std::array published{1.2e-4, 1.5e-4, 1.7e-4, 4.1e-4, 5.9e-4};  // in docs/properties.md
    for (Index set = 0; set < 5; ++set) {
        ASSERT_GT(stayersOf(bound, set).size(), 3000U);
        const double error = potentialError(maker.sample, bound, set);
        RecordProperty("rms" + std::to_string(set), std::to_string(error));
        EXPECT_LT(error, 1.2 * published.at(set)) << "set " << set;
    }
}

TEST(Unbinding, TheErrorFollowsTheOpeningAngle) {
    SampleMaker maker(3);
    maker.addGroup({.count = 2000, .heat = 0});
    std::vector<double> errors;
    for (const double theta : {1e-3, 0.3, 0.8, 100.0}) {
        maker.sample.physics.theta = theta;
        errors.push_back(potentialError(maker.sample, cpu::testStages().unbind(maker.sample), 0));
    }
    EXPECT_LT(errors[0], 3e-6);
    EXPECT_LT(3 * errors[1], errors[2]);
    EXPECT_LT(errors[3], 0.01);
}

TEST(Unbinding, ALargeSetKeepsItsCoreAndLosesAFastStream) {
    // The depths are corrected one by one, by a tree of the leavers, and anew.
    for (const Index stream : {200, 800, 2000}) {
        SampleMaker maker(4);
        maker.add({.count = 3000, .heat = 0.2});
        maker.add(
            {.count = stream, .heat = 0.1, .law = Law::uniform, .velocity = {12000, 0, 0}, .axes = {2, 0.5, 0.5}});
        maker.endGroup();
        const Bound bound = cpu::testStages().unbind(maker.sample);
        std::vector<Index> core(3000);
        std::iota(core.begin(), core.end(), 0);
        EXPECT_EQ(ascending(bound.member), core) << stream;
        EXPECT_LT(potentialError(maker.sample, bound, 0), 1e-3) << stream;
    }
}

TEST(Unbinding, LargeSetsEndCloseToTheReference) {
    SampleMaker maker(5);
    maker.addGroup({.count = 1300, .heat = 0.6});
    maker.addGroup({.count = 1200, .heat = 0.9});  // ends under 1000
    maker.addGroup({.count = 1001, .heat = 30});
    const Sample& sample = maker.sample;
    const Bound bound = cpu::testStages().unbind(sample);
    for (Index set = 0; set < 2; ++set) {
        const auto expected =
            ascending(oneAtATime(worldOf(sample), sample.groupStart[set], sample.groupStart[set + 1], 20));
        const auto found = ascending(stayersOf(bound, set));
        std::vector<Index> differing;
        std::set_symmetric_difference(found.begin(), found.end(), expected.begin(), expected.end(),
                                      std::back_inserter(differing));
        EXPECT_LT(differing.size(), expected.size() / 100);
        EXPECT_EQ(found.size() > 1000, set == 0);
    }
    EXPECT_TRUE(stayersOf(bound, 2).empty());
}

TEST(Unbinding, ParticlesInOnePlaceDoNotFeelThemselves) {
    SampleMaker maker(6);
    for (int i = 0; i < 2000; ++i) maker.addParticle({1, 2, 3}, {});
    for (int i = 0; i < 100; ++i) maker.addParticle({1.01, 2, 3}, {});
    maker.endGroup();
    const Bound bound = cpu::testStages().unbind(maker.sample);
    ASSERT_EQ(bound.member.size(), 2100U);
    EXPECT_LT(potentialError(maker.sample, bound, 0), 1e-5);
}

TEST(Unbinding, TheHubbleFlowCanUnbind) {
    SampleMaker maker(7);
    maker.addGroup({.count = 100, .heat = 0, .law = Law::uniform, .density = 1e-3});
    EXPECT_TRUE(cpu::testStages().unbind(maker.sample).member.empty());
    maker.sample.physics.hubbleRate = 0;
    EXPECT_EQ(cpu::testStages().unbind(maker.sample).member.size(), 100U);
}

TEST(Unbinding, FlagsAndCountsEqualTheReference) {
    SampleMaker maker(8);
    maker.addGroup({.count = 200, .heat = 0.7});
    const reference::World world = worldOf(maker.sample);
    std::vector<u8> flags(200, 0);
    for (const Index i : oneAtATime(world, 0, 200, 2)) flags[i] = 1;
    ASSERT_EQ(std::ranges::minmax(flags).min, 0);
    ASSERT_EQ(std::ranges::minmax(flags).max, 1);
    EXPECT_EQ(cpu::testStages().boundMembers(maker.sample), flags);

    const std::vector<std::array<Index, 2>> ranges{{0, 200}, {0, 150}, {7, 7}, {30, 190}, {5, 17}};
    std::vector<Index> counts;
    for (const auto& range : ranges)
        counts.push_back(static_cast<Index>(oneAtATime(world, range[0], range[1], 10).size()));
    EXPECT_EQ(cpu::testStages().boundCounts(maker.sample, ranges, 10), counts);
}

}  // namespace
}  // namespace isohalo::test
