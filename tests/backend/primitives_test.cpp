// The CPU's primitives at sizes that reach their parallel and pooled paths, which small catalogues do not.
#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <numeric>
#include <random>

#include "cpu/pool.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::cpu {
namespace {

TEST(Loops, VisitEachItemOnceOnAnyNumberOfThreads) {
    for (const int threads : {1, 2, 5, 19}) {
        activate(0, threads);
        for (const std::size_t count : {0, 1, 2, 17, 1024, 1025, 50001}) {
            std::vector<u32> visits(count + 1);
            forEach(count, [&](Index i) { fetchAdd(&visits[i], 1U); });
            forEachUneven(count, [&](Index i) { fetchAdd(&visits[i], 16U); });
            EXPECT_EQ(std::count(visits.begin(), visits.end() - 1, 17), count) << threads << " threads";
            EXPECT_EQ(visits.back(), 0);
        }
    }
}

TEST(Sort, IsStableForClusteredKeysOfAnyWidth) {
    std::mt19937_64 random(1);
    activate(0, 3);
    for (const int bits : {1, 9, 24, 45, 64}) {
        std::vector<u64> keys(bits == 45 || bits == 24 ? 150000 : 3000);
        for (u64& key : keys) key = random() >> (64 - bits) >> random() % bits;
        std::vector<Index> expected(keys.size());
        std::iota(expected.begin(), expected.end(), 0);
        std::stable_sort(expected.begin(), expected.end(),
                         [key = keys.data()](Index a, Index b) { return key[a] < key[b]; });
        Buffer<u64> sorted = upload(keys);
        Buffer<Index> order = sequence(keys.size());
        sortPairs(sorted, order, bits);
        EXPECT_TRUE(download(order) == expected) << bits << " bits";
    }
}

TEST(Sort, OnTheHostMergesAnyNumberOfRuns) {
    std::mt19937 random(3);
    for (const std::size_t size : {0, 1, 512, 513, 2560, 5000}) {
        std::vector<u32> values(size);
        for (u32& value : values) value = random() % 1000;
        std::vector<u32> expected = values;
        std::sort(expected.begin(), expected.end());
        sortOnHost(values, std::less());
        EXPECT_TRUE(values == expected) << size;
    }
}

TEST(Select, ListsTheFlagsOfAnyDensityWithOrWithoutTheirCount) {
    std::mt19937 random(5);
    for (const std::size_t size : {1, 7, 8, 9, 1000, 100'003}) {
        for (const u32 oneIn : {1, 2, 50, 100'000}) {
            std::vector<u8> flags(size);
            std::vector<Index> expected;
            for (Index i = 0; i < size; ++i) {
                flags[i] = random() % oneIn == 0 ? 1 + i % 255 : 0;
                if (flags[i] != 0) expected.push_back(i);
            }
            EXPECT_EQ(download(selectFlagged(upload(flags))), expected);
            EXPECT_EQ(download(selectFlagged(upload(flags), expected.size())), expected);
        }
    }
}

TEST(Pool, BlocksThatAreSplitAndJoinedDoNotOverlap) {
    std::mt19937 random(2);
    std::vector<Buffer<u8>> live(4);
    for (int turn = 0; turn < 24; ++turn) {
        const int slot = static_cast<int>(random() % live.size());
        live[slot] = {};
        live[slot] = filled<u8>((2 << 20) + random() % (6 << 20), slot + 1);
        for (std::size_t i = 0; i < live.size(); ++i) {
            for (std::size_t at = 0; at < live[i].size(); at += 1 << 18) ASSERT_EQ(live[i].data()[at], i + 1);
        }
    }
}

TEST(Pool, JoinsFreedNeighboursAndUsesThemAgain) {
    trimMemory();
    const u8* start = filled<u8>(3 * kHugePage, 7).data();
    std::vector<Buffer<u8>> thirds;
    for (std::size_t i = 0; i < 3; ++i) EXPECT_EQ(thirds.emplace_back(kHugePage).data(), start + i * kHugePage);
    for (const int i : {0, 2, 1}) thirds[i] = {};
    const Buffer<u8> whole(3 * kHugePage);
    EXPECT_EQ(whole.data()[whole.size() - 1], 7) << "fresh pages would hold zeros";
}

i64 residentBytes() {
    i64 pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages * sysconf(_SC_PAGESIZE);
}

TEST(Pool, HoldsNoMoreThanWasOnceInUse) {
    constexpr i64 kStep = 8 * kHugePage;
    activate(0, 1);
    trimMemory();
    const i64 before = residentBytes();
    for (i64 steps = 1; steps <= 4; ++steps) filled<u8>(steps * kStep, 1);  // none fits where the one before was
    EXPECT_NEAR(residentBytes() - before, 4 * kStep, kStep / 2.0);
    trimMemory();
    EXPECT_LT(residentBytes() - before, kStep / 2);
}

TEST(Pool, ABlockCountsUntilItsLastSliceIsGone) {
    for (const std::size_t bytes : {64, 4096, 1 << 20, 3 << 20}) {
        activate(0, 1);
        const u64 before = peakMemory();
        Buffer<u8> slice = Buffer<u8>(bytes).slice(1, 2);
        activate(0, 1);
        EXPECT_EQ(peakMemory(), before + bytes);
        slice = {};
        activate(0, 1);
        EXPECT_EQ(peakMemory(), before);
    }
}

TEST(Copies, OfAnySizeEndAtTheirLastByte) {
    activate(0, 3);
    for (const std::size_t size : {0, 1, 4096, 4097, 128 << 10, (128 << 10) + 1}) {
        const Buffer<u8> target = filled<u8>(size + 1, 7);
        copyWithin(target.data(), filled<u8>(size + 1, 9).data(), size);
        std::vector<u8> expected(size + 1, 9);
        expected.back() = 7;
        EXPECT_TRUE(download(target) == expected) << size;
    }
}

TEST(Memory, AvailableIsSomeOfWhatTheMachineHas) {
    const u64 installed = static_cast<u64>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    EXPECT_LT(availableMemory(), installed);
    EXPECT_GT(availableMemory(), u64{64} << 20);
}

TEST(Curve, StepsFromEachCellToANeighbourAtEveryScale) {
    for (const int shift : {28, 17, 0}) {
        const auto axis = [shift](int first) {
            return tabulate<u32>(4096, [=](Index i) { return (i >> first & 15) << shift; });
        };
        Points points{axis(0), axis(4), axis(8)};
        sortAlongCurve(points);
        const float step = std::ldexp(1.0F, 2 * shift);
        for (Index i = 1; i < 4096; ++i)
            ASSERT_EQ(distanceSquared(points.view()[i - 1], points.view()[i], {}), step) << shift;
    }
}

}  // namespace
}  // namespace isohalo::cpu
