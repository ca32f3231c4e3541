// Each test holds for any number of ranks: ctest runs them alone and under mpirun.

#include <gtest/gtest.h>

#include <chrono>
#include <cstdlib>
#include <ctime>
#include <numeric>
#include <thread>

#include "ranks/gather.hpp"
#include "ranks/mpi_ranks.hpp"

namespace isohalo {
namespace {

std::unique_ptr<Ranks> joinWithPieces(std::size_t pieceBytes) {
    auto ranks = joinRanks();
    return ranks->size() == 1 ? std::move(ranks) : joinMpiRanks(ranks->size(), pieceBytes);
}

std::vector<int> counting(int first, std::size_t count) {
    std::vector<int> values(count);
    std::iota(values.begin(), values.end(), first);
    return values;
}

// Processes that failed to find each other would pass all the other tests, each alone.
TEST(Ranks, AllThatWereStartedJoin) {
    const char* started = std::getenv("ISOHALO_RANKS");
    EXPECT_EQ(joinRanks()->size(), started != nullptr ? std::stoi(started) : 1) << "set ISOHALO_RANKS under mpirun";
}

TEST(Ranks, GathersPartsOfAnyLengthInRankOrder) {
    for (const std::size_t pieceBytes : {std::size_t{7}, kMpiPieceBytes}) {
        const auto ranks = joinWithPieces(pieceBytes);
        const int rank = ranks->rank();
        const int size = ranks->size();
        EXPECT_EQ(gatherOne(*ranks, rank), counting(0, size));
        EXPECT_EQ(gatherAll(*ranks, counting(rank * (rank - 1) / 2, rank)), counting(0, size * (size - 1) / 2));
        EXPECT_EQ(sumOverRanks(*ranks, rank), size * (size - 1) / 2);
        EXPECT_EQ(gatherOne(*ranks, ranks->localRank()), counting(0, ranks->localSize()));
    }
}

TEST(Ranks, MessagesInPiecesMatchInTheOrderListed) {
    const auto ranks = joinWithPieces(10);
    const int next = (ranks->rank() + 1) % ranks->size();
    const int previous = (ranks->rank() + ranks->size() - 1) % ranks->size();
    const auto mine = counting(100 * ranks->rank(), 40);
    std::vector<int> first(33);
    std::vector<int> second(7);
    ranks->exchange(
        std::vector{message(next, mine.data(), 33), message(next, mine.data(), 0), message(next, &mine[33], 7)},
        std::vector{message(previous, first.data(), 33), message(previous, second.data(), 7)});
    EXPECT_EQ(first, counting(100 * previous, 33));
    EXPECT_EQ(second, counting(100 * previous + 33, 7));
}

// Needs 7 GiB on three ranks: run it with --gtest_also_run_disabled_tests.
TEST(Ranks, DISABLED_MessagePastTwoGibibytes) {
    const auto ranks = joinRanks();
    const std::size_t count = (std::size_t{1} << 29) + 12345;
    const int last = ranks->size() - 1;
    const auto sent = counting(3, ranks->rank() == 0 ? count : 0);
    std::vector<int> received(ranks->rank() == last ? count : 0);
    ranks->exchange(std::vector{message(last, sent.data(), sent.size())},
                    std::vector{message(0, received.data(), received.size())});
    EXPECT_TRUE(received == counting(3, received.size()));
}

TEST(Ranks, OneFailureEndsAllWithItsExitCode) {
    const auto ranks = joinRanks();
    if (ranks->rank() == ranks->size() - 1) {
        EXPECT_TRUE(ranks->fail(2));
        return;
    }
    try {
        ranks->exchange({}, {});
        ADD_FAILURE() << "the failure went unnoticed";
    } catch (const FailedElsewhere& failure) {
        EXPECT_EQ(failure.exitCode, 2);
    }
    EXPECT_FALSE(ranks->fail(1));
    EXPECT_THROW(gatherOne(*ranks, 0), FailedElsewhere);
}

TEST(Ranks, OnlyTheFirstOfSeveralFailuresIsReported) {
    const auto ranks = joinRanks();
    EXPECT_EQ(ranks->fail(2), ranks->rank() == 0);
}

TEST(Ranks, FailureAfterTheLastCollectiveIsReported) {
    const auto ranks = joinRanks();
    if (ranks->rank() == 0) {
        EXPECT_TRUE(ranks->fail(1));
    }
}

TEST(Ranks, ARankThatLeavesDoesNotHangTheOthers) {
    const auto ranks = joinRanks();
    if (ranks->rank() != 0) {
        EXPECT_THROW(gatherOne(*ranks, 0), FailedElsewhere);
    }
}

TEST(Ranks, WaitingRanksSleep) {
    const auto ranks = joinRanks();
    const std::clock_t start = std::clock();
    if (ranks->rank() == 0) std::this_thread::sleep_for(std::chrono::milliseconds(400));
    ranks->exchange({}, {});
    EXPECT_LT(std::clock() - start, CLOCKS_PER_SEC / 10);
}

}  // namespace
}  // namespace isohalo
