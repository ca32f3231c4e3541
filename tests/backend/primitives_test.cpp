// The CPU's primitives at sizes that reach their parallel and pooled paths, which small catalogues do not.
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "octree/hilbert.hpp"

namespace isohalo::cpu {
namespace {

TEST(Loops, VisitEachItemOnceOnAnyNumberOfThreads) {
    for (const int threads : {1, 2, 5, 19}) {
        activate(0, threads);
        for (const std::size_t count : {0, 1, 2, 17, 1023, 1024, 50001}) {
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

TEST(Pool, BlocksMadeOfOthersPagesDoNotOverlap) {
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

TEST(Pool, SmallBlocksThatSharePagesKeepTheirBytes) {
    std::mt19937 random(3);
    std::vector<Buffer<u8>> live(24);
    for (int turn = 0; turn < 600; ++turn) {
        const std::size_t slot = random() % live.size();
        const Buffer<u8> old = std::exchange(live[slot], {});
        for (std::size_t at = 0; at < old.size(); at += 4096) ASSERT_EQ(old.data()[old.size() - 1 - at], slot);
        if (!old.empty()) {
            ASSERT_EQ(old.data()[0], slot);
        }
        live[slot] = filled<u8>(((2 << 20) - random() % (2 << 20)) >> random() % 7, static_cast<int>(slot));
        if (turn % 100 == 0) trimMemory();
    }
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
            ASSERT_EQ(distanceSquared(points.view()[i - 1], points.view()[i]), step) << shift;
    }
}

}  // namespace
}  // namespace isohalo::cpu
