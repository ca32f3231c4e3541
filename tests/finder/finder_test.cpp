// The CPU's catalogue equals the sequential reference, and every other way to run equals the CPU's.
#include <gtest/gtest-spi.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>

#include "backend/devices.hpp"
#include "cpu/instruction_set.hpp"
#include "finder/checks.hpp"
#include "finder/shapes.hpp"
#include "isohalo/ranks.hpp"
#include "needs_gpu.hpp"

namespace isohalo::test {
namespace {

constexpr std::uint64_t kTinyBudget = 16 << 10;

RunOptions on(Device device, int threads = 1) { return {.device = device, .threads = threads, .scratch = {}}; }

void expectSameAsOneCpuThread(const Case& input, const RunOptions& where) {
    for (const Job job : {Job::fof, Job::find, Job::findByGroup}) {
        const Result found = run(input, job, where);
        EXPECT_EQ(found.summary.device, where.device == Device::cuda ? "cuda" : "cpu");
        if (where.ranks != nullptr && where.ranks->rank() != 0) continue;
        checkIdentical(found.catalogue, run(input, job).catalogue);
    }
}

/// A group wider than half a periodic box has no one centre of mass, so its energies are a matter of convention.
bool anyWraps(const reference::World& world, const std::vector<reference::Members>& groups) {
    for (const reference::Members& group : groups) {
        for (int axis = 0; axis < 3; ++axis) {
            const auto along = [&](int i) { return world.offset(group[0], i)[axis]; };
            const auto ends = std::ranges::minmax(group, {}, along);
            if (world.settings.box > 0 && along(ends.max) - along(ends.min) >= world.settings.box / 2) return true;
        }
    }
    return false;
}

class Shapes : public testing::TestWithParam<std::string> {
protected:
    static void forSeeds(std::uint64_t seeds, const std::function<void(const Case&)>& check) {
        forEachCase(GetParam(), seeds, check);
    }
};

class Cpu : public Shapes {};

TEST_P(Cpu, FofEqualsBruteForce) {
    forSeeds(8, [](const Case& input) {
        const reference::World world = worldOf(input);
        checkGroups(run(input, Job::fof).catalogue, world, findGroups(world));
    });
}

TEST_P(Cpu, FindEqualsTheSequentialMethod) {
    forSeeds(8, [](const Case& input) {
        const Catalogue found = run(input, Job::find).catalogue;
        const reference::World world = peakWorldOf(input);
        const auto groups = findGroups(worldOf(input));
        const reference::Tree tree = growTree(world, findNeighbourhoods(world));
        checkFinite(found);
        checkGroups(found, world, groups);
        checkTree(found, world, tree);
        checkPointers(found, world, findNeighbourhoods(world));
        if (!input.hasVelocities || input.particles.empty() || HasFailure() || anyWraps(world, groups)) return;
        checkSubhalos(found, world, findSubhalos(world, groups, tree));
    });
}

TEST_P(Cpu, TheTreesOfGroupsEqualTheSequentialMethod) {
    forSeeds(8, [](const Case& input) {
        const Catalogue found = run(input, Job::findByGroup).catalogue;
        const reference::World world = peakWorldOf(input);
        const auto groups = findGroups(worldOf(input));
        const reference::Tree tree = growTree(world, withinGroups(findNeighbourhoods(world), groups));
        checkFinite(found);
        checkGroups(found, world, groups);
        checkTree(found, world, tree);
        checkPointers(found, world, findNeighbourhoods(world));
        const auto& groupOfNode = found.values<std::int64_t>("IsoDen/Group");
        EXPECT_TRUE(std::ranges::is_sorted(groupOfNode));
        const std::vector<int> anchors = findAnchors(world, tree.groupOf);
        const auto& nodes = found.values<std::int64_t>("Particles/Node");
        for (int i = 0; i < world.size(); ++i) {
            const std::int64_t group = found.values<std::int64_t>("Particles/Group")[i];
            ASSERT_EQ(nodes[i], group < 0 || anchors[i] < 0 ? -1 : nodes[anchors[i]]) << "particle " << i;
            ASSERT_TRUE(nodes[i] < 0 || groupOfNode[nodes[i]] == group) << "particle " << i;
        }
        if (!input.hasVelocities || input.particles.empty() || HasFailure() || anyWraps(world, groups)) return;
        checkSubhalos(found, world, findSubhalos(world, groups, tree));
    });
}

// Without /Particles, only the members' neighbours are sought.
TEST_P(Cpu, TheTreesOfGroupsNeedNoDensityOfOthers) {
    RunOptions paged = on(Device::cpu);
    paged.memory = kTinyBudget;
    forSeeds(3, [&](Case input) {
        const Catalogue full = run(input, Job::findByGroup).catalogue;
        input.options.particles = false;
        const Catalogue lean = run(input, Job::findByGroup, paged).catalogue;
        for (const auto& [name, column] : full.columns())
            EXPECT_TRUE(name.starts_with("Particles/") || lean.column(name) == column) << name;
    });
}

TEST_P(Cpu, ThreadsChangeNothing) {
    forSeeds(2, [](const Case& input) { expectSameAsOneCpuThread(input, on(Device::cpu, 3)); });
}

TEST_P(Cpu, TheInstructionSetChangesNothing) {
    const std::int64_t available = hwy::SupportedTargets() | HWY_STATIC_TARGET;
    const std::pair<std::int64_t, unsigned> sets[] = {
        {HWY_AVX3, cpu::kAvx512}, {HWY_AVX2, cpu::kAvx2}, {HWY_STATIC_TARGET, cpu::kBaseline}};
    forSeeds(2, [&](const Case& input) {
        const Catalogue expected = run(input, Job::find).catalogue;
        for (const auto& [target, set] : sets) {
            // A build for one processor, as by -march=native, has no code for a narrower one.
            if ((target & available) == 0 || target > HWY_STATIC_TARGET) continue;
            SCOPED_TRACE(hwy::TargetName(target));
            hwy::DisableTargets(~target);
            cpu::setsUsed.byVectors = cpu::setsUsed.byLoops = 0;
            checkIdentical(run(input, Job::find).catalogue, expected);
            EXPECT_EQ(cpu::setsUsed.byVectors.load(), set);
            // Lane loops work on groups, of which some shapes have none.
            if (!expected.values<std::int64_t>("Group/GroupLen").empty()) {
                EXPECT_EQ(cpu::setsUsed.byLoops.load(), set);
            }
            if (target == HWY_STATIC_TARGET) break;
        }
        hwy::DisableTargets(0);
    });
}

TEST_P(Cpu, TheOrderOfParticlesChangesNothingEvenWithRepeatedIds) {
    forSeeds(2, [](const Case& unique) {
        for (const Case& input : {unique, withRepeatedIds(unique)}) {
            for (const Job job : {Job::find, Job::findByGroup})
                checkIdentical(run(shuffled(input), job).catalogue, run(input, job).catalogue, "Particles");
        }
    });
}

TEST_P(Cpu, PagingChangesNothing) {
    RunOptions paged = on(Device::cpu);
    paged.memory = kTinyBudget;
    forSeeds(3, [&](const Case& input) { expectSameAsOneCpuThread(input, paged); });
}

class Cuda : public NeedsGpu<Shapes> {};

TEST_P(Cuda, EqualsTheCpu) {
    forSeeds(3, [](const Case& input) { expectSameAsOneCpuThread(input, on(Device::cuda)); });
}

TEST_P(Cuda, EqualsTheCpuWithRepeatedIds) {
    forSeeds(1, [](const Case& input) { expectSameAsOneCpuThread(withRepeatedIds(input), on(Device::cuda)); });
}

class CudaPages : public Cuda {};

TEST_P(CudaPages, ChangeNothing) {
    RunOptions paged = on(Device::cuda);
    paged.memory = kTinyBudget;
    forSeeds(1, [&](const Case& input) {
        const Result found = run(input, Job::find, paged);
        EXPECT_GT(found.summary.counts.at("pages"), 1U);
        checkIdentical(found.catalogue, run(input, Job::find).catalogue);
        checkIdentical(run(input, Job::fof, paged).catalogue, run(input, Job::fof).catalogue);
    });
}

// A rank that stopped at a failure would leave the others waiting, so the test ends them all.
void expectRanksChangeNothing(const std::string& shape, Device device) {
    static const std::unique_ptr<Ranks> ranks = joinRanks();
    ASSERT_GT(ranks->size(), 1) << "start this with mpirun";
    RunOptions shared = on(device);
    shared.ranks = ranks.get();
    forEachCase(shape, 2, [&](const Case& input) { expectSameAsOneCpuThread(input, shared); });
    if (testing::Test::HasFailure()) std::abort();
}

class Mpi : public Shapes {};

TEST_P(Mpi, RanksChangeNothing) { expectRanksChangeNothing(GetParam(), Device::cpu); }

class MpiCuda : public Cuda {};

TEST_P(MpiCuda, RanksChangeNothing) { expectRanksChangeNothing(GetParam(), Device::cuda); }

const auto kNameOfShape = [](const auto& shape) { return shape.param; };
INSTANTIATE_TEST_SUITE_P(, Cpu, testing::ValuesIn(shapeNames()), kNameOfShape);
INSTANTIATE_TEST_SUITE_P(, Cuda, testing::ValuesIn(shapeNames()), kNameOfShape);
INSTANTIATE_TEST_SUITE_P(, CudaPages, testing::Values("chain", "voids"), kNameOfShape);
INSTANTIATE_TEST_SUITE_P(, Mpi, testing::ValuesIn(shapeNames()), kNameOfShape);
INSTANTIATE_TEST_SUITE_P(, MpiCuda, testing::Values("chain", "few"), kNameOfShape);

TEST(Cases, ATinyBudgetMakesSeveralPages) {
    RunOptions paged = on(Device::cpu);
    paged.memory = kTinyBudget;
    EXPECT_GT(run(makeCase("chain", 0), Job::find, paged).summary.counts.at("pages"), 2U);
}

TEST(Cases, HoldThreeWayOverlapsAndSatellites) {
    const reference::World star = worldOf(makeCase("threeWay", 0));
    const reference::Tree tree = growTree(star, findNeighbourhoods(star));
    EXPECT_GE(std::ranges::count(tree.nodes, std::ssize(tree.nodes) - 1, &reference::Node::parent), 3);
    Case ungrown = makeCase("corner", 0);
    ungrown.options.satellites = SatelliteKind::saddle;
    const Summary found = run(ungrown, Job::find).summary;
    EXPECT_GT(found.subhalos, found.groups);
    const reference::World corner = worldOf(makeCase("corner", 0));
    EXPECT_FALSE(anyWraps(corner, findGroups(corner))) << "so its satellites are never held against the reference";
}

/// A host with a cold clump near its centre, and satellites farther out. For odd seeds it lies on a box's corner.
Case hostWithSatellites(std::uint64_t seed) {
    Dice dice(seed);
    Case input;
    input.box = seed % 2 == 1 ? kSide : 0;
    input.options.linkLength = 1;
    input.options.particles = true;
    input.options.minBound = 10;
    const auto add = [&](int count, double at, double size, double speed, double heat) {
        const auto exact = [&](double mean) { return std::round(1024 * (mean + heat * dice.bell())) / 1024; };
        for (int i = 0; i < count; ++i) {
            input.particles.push_back({.position = {at + size * dice.bell(), size * dice.bell(), size * dice.bell()},
                                       .velocity = {exact(0), exact(speed), exact(0)},
                                       .id = input.particles.size()});
        }
    };
    add(600, 0, 1, 0, 1.2);
    add(60, 0.8, 0.4, 0, 0.1);
    add(120, 2.2, 0.3, -2, 0.7);
    add(60, -2.4, 0.2, 2, 0.6);
    return shuffled(input);
}

TEST(Satellites, GrowAndAreFoundInPhaseSpaceAsInTheSequentialMethod) {
    reference::GrowthCounts counts;
    for (std::uint64_t seed = 0; seed < 10; ++seed) {
        SCOPED_TRACE(seed);
        const Case input = hostWithSatellites(seed);
        const reference::World world = worldOf(input);
        const auto groups = findGroups(world);
        const reference::Tree tree = growTree(world, findNeighbourhoods(world));
        checkSubhalos(run(input, Job::find).catalogue, world, findSubhalos(world, groups, tree));
        grownCandidates(world, groups, tree, counts);
    }
    EXPECT_GE(counts.innerSeeds, 2);
    EXPECT_GE(counts.taken, 40);
}

/// The same scene with warm gas throughout, and with stars in place of the last satellite's dark matter.
Case galaxyWithSatellites(std::uint64_t seed) {
    Case input = hostWithSatellites(seed);
    input.options.minSizeOf = SizeCount::all;
    for (reference::Particle& particle : input.particles) {
        particle.type = particle.id >= 780 ? 4 : particle.id % 3 == 0 ? 0 : 1;
        particle.primary = particle.type == 1;
        particle.thermal = particle.type == 0 ? static_cast<double>(particle.id % 8) / 2 : 0;
        particle.softening = particle.type == 0 ? 0.25 : particle.type == 4 ? 0.015625 : 0;
    }
    return shuffled(input);
}

TEST(Satellites, WithGasAndStarsAreThoseOfTheSequentialMethod) {
    const auto subhalosOf = [](const Case& input) {
        const reference::World world = peakWorldOf(input);
        const auto groups = findGroups(worldOf(input));
        return findSubhalos(world, groups, growTree(world, withinGroups(findNeighbourhoods(world), groups)));
    };
    const auto sizesOf = [&](const Case& input) {
        std::vector<std::size_t> sizes;
        for (const reference::Subhalo& subhalo : subhalosOf(input)) sizes.push_back(subhalo.members.size());
        return sizes;
    };
    int heatMatters = 0, softeningsMatter = 0, starsMatter = 0;
    for (std::uint64_t seed = 0; seed < 4; ++seed) {
        SCOPED_TRACE(seed);
        const Case input = galaxyWithSatellites(seed);
        checkSubhalos(run(input, Job::findByGroup).catalogue, peakWorldOf(input), subhalosOf(input));
        Case cold = input, oneSoftening = input, darkPeaks = input;
        for (reference::Particle& particle : cold.particles) particle.thermal = 0;
        for (reference::Particle& particle : oneSoftening.particles) particle.softening = 0;
        darkPeaks.options.peakTypes = {1};
        const auto sizes = sizesOf(input);
        heatMatters += sizesOf(cold) != sizes;
        softeningsMatter += sizesOf(oneSoftening) != sizes;
        starsMatter += sizesOf(darkPeaks) != sizes;
    }
    EXPECT_GE(heatMatters, 3);
    EXPECT_GE(softeningsMatter, 3);
    EXPECT_GE(starsMatter, 3);
}

class CudaSatellites : public NeedsGpu<> {};

TEST_F(CudaSatellites, EqualTheCpus) { expectSameAsOneCpuThread(hostWithSatellites(1), on(Device::cuda)); }

TEST_F(CudaSatellites, WithGasAndStarsEqualTheCpus) {
    RunOptions paged = on(Device::cuda);
    paged.memory = 4 * kTinyBudget;
    const Case input = galaxyWithSatellites(1);
    const Result found = run(input, Job::findByGroup, paged);
    EXPECT_GT(found.summary.counts.at("pages"), 1U);
    checkIdentical(found.catalogue, run(input, Job::findByGroup).catalogue);
}

TEST(Cases, HoldLinksBetweenGroups) {
    std::size_t crossing = 0;
    for (const std::string& shape : shapeNames()) {
        const reference::World world = worldOf(makeCase(shape, 1));
        const reference::Neighbourhoods all = findNeighbourhoods(world);
        const reference::Neighbourhoods within = withinGroups(all, findGroups(world));
        for (const int i : world.primaries()) {
            if (within.leftOut[i]) continue;
            crossing +=
                std::ranges::count_if(all.links[i], [&](int j) { return !within.leftOut[j]; }) - within.links[i].size();
        }
    }
    EXPECT_GT(crossing, 500U);
}

TEST(Checks, RejectTheAnswerToOtherOptions) {
    static const Case input = makeCase("corner", 0);
    Case other = input;
    other.options.linkLength = 0.2;
    other.options.nLink = 3;
    other.options.minBound = 100;
    static const Catalogue wrong = run(other, Job::find).catalogue;
    static const reference::World world = worldOf(input);
    static const reference::Tree tree = growTree(world, findNeighbourhoods(world));
    EXPECT_FATAL_FAILURE(checkGroups(wrong, world, findGroups(world)), "");
    EXPECT_FATAL_FAILURE(checkTree(wrong, world, tree), "");
    EXPECT_FATAL_FAILURE(checkSubhalos(wrong, world, findSubhalos(world, findGroups(world), tree)), "");
    EXPECT_FATAL_FAILURE(checkIdentical(wrong, run(input, Job::find).catalogue), "");
}

}  // namespace
}  // namespace isohalo::test
