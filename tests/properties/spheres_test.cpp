#include <gtest/gtest.h>

#include <algorithm>

#include "binding/samples.hpp"
#include "properties/profile.hpp"
#include "properties/sphere_search.hpp"

namespace isohalo::test {
namespace {

constexpr double kUnitBall = 4 * std::numbers::pi / 3;

std::array<double, kOverdensityCount> thresholdsOf(const Physics& physics) {
    const double x = physics.omegaMatter - 1;
    const double critical = physics.criticalDensity;
    return {200 * critical, 500 * critical, 200 * physics.omegaMatter * critical,
            (177.65287921960845 + 82 * x - 39 * x * x) * critical, 2500 * critical};
}

using Masses = SphereSearch::Masses;

/// `count` particles at one distance from the origin.
struct Heap {
    DistanceBits distance;
    double share;  ///< of the greatest mass, for each
    u64 count = 1;
};

struct Measured {
    Masses masses;
    u64 listed = 0, rounds = 0;
};

Tally tallyOf(const std::vector<Heap>& heaps, DistanceBits end) {
    Tally tally;
    for (const Heap& heap : heaps) {
        const auto coarse = static_cast<u64>(heap.share * 0x1p32);
        const auto fine = static_cast<u64>((heap.share * 0x1p32 - static_cast<double>(coarse)) * 0x1p32);
        if (heap.distance < end) tally.add({heap.count, heap.count * coarse, heap.count * fine});
    }
    return tally;
}

void answerWithList(SphereSearch& search, const SphereRule& rule, const std::vector<Heap>& heaps) {
    std::vector<u64> keys;
    std::vector<double> shares;
    for (const Heap& heap : heaps) {
        if (heap.distance < search.shell().begin || heap.distance >= search.shell().end) continue;
        keys.insert(keys.end(), heap.count, heap.distance);
        shares.insert(shares.end(), rule.massesDiffer ? heap.count : 0, heap.share);
    }
    ASSERT_EQ(keys.size(), search.countInShell());
    ASSERT_LE(keys.size(), rule.mostInShell);
    const cpu::Profile profile(cpu::upload(keys), cpu::upload(shares), 1, 1);
    search.takeList(profile.massesInside(rule.thresholds, cpu::upload(std::vector{search.inside()})).data());
}

/// Answers a search's questions by looking at every particle.
Measured measure(const std::vector<Heap>& heaps, const SphereRule& rule, double groupMass) {
    Measured measured;
    std::vector<SphereSearch> searches{SphereSearch(rule, {}, groupMass, 20, measured.masses)};
    for (std::size_t i = 0; i < searches.size(); ++i) {
        for (u64 round = 1; searches[i].need() != SphereSearch::Need::nothing; ++round) {
            if (searches[i].need() == SphereSearch::Need::split) {
                searches.push_back(searches[i].splitOff());
            } else if (searches[i].need() == SphereSearch::Need::count) {
                searches[i].takeCount(tallyOf(heaps, searches[i].shell().end));
            } else {
                measured.listed += searches[i].countInShell();
                answerWithList(searches[i], rule, heaps);
            }
            measured.rounds = std::max(measured.rounds, round);
        }
    }
    for (double& mass : measured.masses) mass *= rule.physics.greatestMass;
    return measured;
}

Measured measureAtOrigin(const Sample& sample, double groupMass, u64 mostListed = 1 << 20) {
    std::vector<Heap> heaps;
    for (Index i = 0; i < sample.count(); ++i)
        heaps.push_back(
            {bitCast<u32>(distanceSquared({}, sample.point(i), {})), sample.massOf(i) / sample.physics.greatestMass});
    return measure(heaps, {sample.physics, !sample.mass.empty(), mostListed, mostListed}, groupMass);
}

/// Walks outwards until the next particle comes too late to hold the density.
double massByWalking(const Sample& sample, double density) {
    std::vector<std::pair<double, double>> shells;
    for (Index i = 0; i < sample.count(); ++i)
        shells.emplace_back(lengthOf(separation(sample, {}, sample.point(i))), sample.massOf(i));
    std::sort(shells.begin(), shells.end());
    double mass = 0;
    for (std::size_t k = 0; k < shells.size(); ++k) {
        const bool isNext = k >= 5 && shells[k].first > shells[k - 1].first;
        if (isNext && mass < density * kUnitBall * std::pow(shells[k].first, 3))
            return mass < density * kUnitBall * std::pow(shells[k - 1].first, 3) ? 0 : mass;
        mass += shells[k].second;
    }
    return mass;
}

void expectAWalkOutwards(const Sample& sample, const Masses& masses) {
    for (int k = 0; k < kOverdensityCount; ++k) {
        const double mass = massByWalking(sample, thresholdsOf(sample.physics)[k]);
        EXPECT_NEAR(masses[k], mass, 1e-12 * mass) << kOverdensities[k].name;
    }
}

/// A few clouds near the origin, and sometimes a heap of coincident particles.
Sample clumpySample(unsigned seed) {
    SampleMaker maker(seed, seed % 2 == 1);
    for (int cloud = 0; cloud < 4; ++cloud) {
        maker.add({.count = static_cast<Index>(1 + 600 * std::pow(maker.uniform(), 3)),
                   .law = cloud % 2 == 0 ? Law::cusp : Law::uniform,
                   .centre = {0.15 * cloud * maker.normal(), 0.15 * cloud * maker.normal(), 0},
                   .density = 1000 * std::pow(30, maker.uniform())});
    }
    const Triple heap{seed % 3 == 0 ? 0 : 0.1 * maker.uniform(), 0, 0};
    for (int i = 0; i < (seed % 5 < 2 ? 40 : 0); ++i) maker.addParticle(heap, {});
    return maker.sample;
}

TEST(Spheres, EqualAWalkOutwardsWhateverTheFirstGuessAndTheRoom) {
    int stoppedEarly = 0;
    for (unsigned seed = 0; seed < 40; ++seed) {
        SCOPED_TRACE(seed);
        const Sample sample = clumpySample(seed);
        const Measured whole = measureAtOrigin(sample, 1e6);
        expectAWalkOutwards(sample, whole.masses);
        stoppedEarly += whole.masses[1] > 0 && whole.masses[1] < whole.masses[2] / 2 ? 1 : 0;
        for (const u64 room : {1, 7, 100}) {
            for (const double guess : {100.0, 1e6})
                EXPECT_EQ(measureAtOrigin(sample, guess, room).masses, whole.masses);
        }
    }
    EXPECT_GE(stoppedEarly, 5);
}

TEST(Spheres, ASmallGroupInALargeHaloListsFewOfItsParticles) {
    SampleMaker maker(4, true);
    maker.add({.count = 60'000, .centre = {0.5, 0, 0}, .density = 1500});
    const Measured measured = measureAtOrigin(maker.sample, 80);
    expectAWalkOutwards(maker.sample, measured.masses);
    EXPECT_GT(measured.masses[2], 40'000 * 2.0);
    EXPECT_LT(measured.listed, 12'000U);
    EXPECT_LT(measured.rounds, 20U);
}

TEST(Spheres, ADensityJustOverTheThresholdTakesFewRounds) {
    const Physics physics = cosmicPhysics();
    const double perParticle = physics.greatestMass / (1.0001 * thresholdsOf(physics)[1] * kUnitBall);
    std::vector<Heap> heaps;
    for (int inside = 0; inside < 100'000; ++inside)
        heaps.push_back({bitCast<u32>(physics.grid.squaredSteps(std::cbrt(inside * perParticle))), 1});
    const Measured measured = measure(heaps, {physics, false, 1 << 20, 1 << 20}, 80);
    EXPECT_EQ(measured.masses[1], 100'000 * physics.greatestMass);
    EXPECT_LT(measured.rounds, 40U);  // safe steps alone would take some 30,000
}

TEST(Spheres, HoldMoreParticlesThanOneWordOfMassCanSum) {
    Physics physics = cosmicPhysics();
    physics.greatestMass = 0x1p-24;
    constexpr u64 kInPart = (u64{1} << 31) - 1;
    const double share = 1 - 0x1p-40;
    std::vector<Heap> heaps;
    for (int part = 0; part < 9; ++part)
        heaps.push_back({bitCast<u32>(physics.grid.squaredSteps(part < 8 ? 0.01 * part : 5)), share, kInPart});
    for (const bool massesDiffer : {false, true}) {
        const double expected = 8 * kInPart * physics.greatestMass * (massesDiffer ? share : 1);
        for (const double mass : measure(heaps, {physics, massesDiffer, 1000, 1000}, 1).masses)
            EXPECT_NEAR(mass / expected, 1, 1e-15);
    }
}

TEST(Spheres, TheInnermostCrossingCounts) {
    SampleMaker maker(2);
    maker.add({.count = 10, .density = 1e7});
    maker.add({.count = 2000, .centre = {0.5, 0, 0}, .density = 1e7});
    for (const double guess : {40.0, 8040.0})
        EXPECT_EQ(measureAtOrigin(maker.sample, guess).masses, (Masses{40, 40, 40, 40, 40}));
}

TEST(Spheres, FourParticlesMakeNone) {
    SampleMaker maker(3);
    maker.add({.count = 4, .density = 1e7});
    for (int fifth = 0; fifth < 2; ++fifth) {
        for (const double guess : {16.0, 1e7}) EXPECT_EQ(measureAtOrigin(maker.sample, guess).masses, Masses{});
        maker.addParticle({3, 0, 0}, {});
    }
}

}  // namespace
}  // namespace isohalo::test
