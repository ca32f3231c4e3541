#include <gtest/gtest.h>

#include <thread>

#include "domain/placement.hpp"
#include "isohalo/error.hpp"
#include "pipeline/input_chunks.hpp"
#include "pipeline/survey.hpp"

namespace isohalo {
namespace {

constexpr u64 kGibibyte = u64{1} << 30;

template <class Function>
std::string refusalOf(Function f) {
    try {
        f();
    } catch (const OutOfMemory& error) {
        return error.what();
    }
    return "none";
}

TEST(Plan, AJobTooLargeSaysWhatItNeeds) {
    const std::string message = refusalOf([] {
        planMemory({kGibibyte, 1, true, false, 20}, {0, kGibibyte, kGibibyte});
    });
    EXPECT_NE(message.find("86016 MiB"), std::string::npos) << message;
    EXPECT_NE(message.find("--memory"), std::string::npos);
}

TEST(Plan, ASmallGpuPagesFromTheHostUnasked) {
    const Plan plan = planMemory({kGibibyte, 1, true, true, 20}, {0, 16 * kGibibyte, 512 * kGibibyte});
    EXPECT_EQ(plan.tier, Tier::host);
    EXPECT_GE(plan.pages, 4U);
}

TEST(Plan, NoPartHasMorePointsThanAnIndexCanNumber) {
    const u64 particles = u64{5} << 32;
    const u64 plenty = 4096 * kGibibyte;
    EXPECT_LT(particles / planMemory({particles, 1, true, false, 20}, {0, plenty, plenty}).pages, u64{1} << 31);
}

TEST(Plan, SharesOfOverTwoToThe32ParticlesCoverEachOnce) {
    SnapshotInfo info;
    info.counts = {(u64{3} << 32) + 1, (u64{2} << 32) + 7};
    std::array<u64, 2> next{};
    for (u64 share = 0; share < 7; ++share) {
        const InputChunks chunks(info, std::vector{0, 1}, share, 7, kGibibyte);
        const u64 before = next[0] + next[1];
        for (std::size_t i = 0; i < chunks.size(); ++i) {
            const InputChunk stretch = chunks[i];
            ASSERT_EQ(stretch.first, next.at(stretch.type));
            next.at(stretch.type) += stretch.count;
            ASSERT_EQ(chunks.start(i + 1), next[0] + next[1] - before);
        }
    }
    EXPECT_EQ(next[0], info.counts[0]);
    EXPECT_EQ(next[1], info.counts[1]);
}

TEST(Readers, TheFirstBrokenStretchGivesTheErrorOnAnyNumberOfThreads) {
    for (const int readers : {1, 2, 5}) {
        for (const std::size_t broken : {0, 150, 498}) {
            const auto read = [&](std::size_t i, int) {
                if (i == broken) std::this_thread::sleep_for(std::chrono::milliseconds(5));  // so later ones fail first
                if (i >= broken) throw OutOfMemory(std::to_string(i));
            };
            EXPECT_EQ(refusalOf([&] { readOnThreads(readers, 1000, read); }), std::to_string(broken));
        }
    }
}

TEST(Placement, ASetTooLargeForTheGpuGoesToTheHostAndOneTooLargeForBothIsRefused) {
    const Plan plan{Tier::backend, 1, 10000, 1000, 5000};
    Collectives alone{singleRank()};
    const Placement placement = placeSets(alone, {{0, 1, Sets::kNoHome, 3}, {100, 1001, 7, 1000}}, plan);
    EXPECT_EQ(placement.box, (std::vector<Index>{0, 1, kNone, 0}));
    EXPECT_EQ(placement.hostSets, 1U);
    EXPECT_NE(refusalOf([&] { placeSets(alone, {{0}, {5001}}, plan); }).find("5001 particles"), std::string::npos);
}

TEST(Placement, OnlyTheLargestSetsOfAnOverloadedRankMove) {
    constexpr u64 kHuge = u64{5} << 32;
    const Workload idle{costOfSet(100), 3, {2}, {100}};
    const Workload busy{2 * costOfSet(kHuge) + costOfSet(100), 9, {4, 7, 1}, {kHuge, kHuge, 100}};
    EXPECT_TRUE(movesForBalance(std::vector{busy, busy, busy}).empty());
    const std::vector<Move> moves = movesForBalance(std::vector{idle, busy});
    ASSERT_EQ(moves.size(), 1U);
    EXPECT_EQ(moves[0].from, addressOf(1, 4));
    EXPECT_EQ(moves[0].to, addressOf(0, 3));
    EXPECT_EQ(moves[0].size, kHuge);
}

TEST(ExactSum, LosesNothingToALargeValue) {
    ExactSum sum;
    sum.add(0x1p53);
    for (int i = 0; i < 4096; ++i) sum.add(0.25);
    EXPECT_EQ(sum.value(), 0x1p53 + 1024);
}

}  // namespace
}  // namespace isohalo
