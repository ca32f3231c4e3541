#include "isohalo/mock.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

struct Rows {
    std::vector<double> positions;
    std::vector<std::uint64_t> ids;
};

Rows readRows(Snapshot& snapshot, std::uint64_t first, std::size_t count) {
    Rows rows{std::vector<double>(3 * count), std::vector<std::uint64_t>(count)};
    snapshot.read(1, first, count, {rows.positions, {}, rows.ids, {}});
    return rows;
}

std::unique_ptr<Mock> uniformBox(std::uint64_t count, MockOrder order = MockOrder::source) {
    MockScene scene;
    scene.particles = count;
    return mockFrame(scene, 0, order);
}

TEST(Mock, AShuffleOfAnySizeIsAPermutation) {
    for (const std::size_t count : {1, 2, 3, 4, 5, 16, 17, 1000}) {
        std::vector<std::uint64_t> ids = readRows(*uniformBox(count, MockOrder::shuffled), 0, count).ids;
        EXPECT_TRUE(count < 16 || !std::ranges::is_sorted(ids));
        std::ranges::sort(ids);
        std::vector<std::uint64_t> expected(count);
        std::iota(expected.begin(), expected.end(), 1);
        EXPECT_EQ(ids, expected);
    }
}

TEST(Mock, AChunkDoesNotDependOnThoseBeforeIt) {
    const auto mock = uniformBox(100, MockOrder::shuffled);
    const Rows last = readRows(*mock, 60, 40);
    const Rows all = readRows(*mock, 0, 100);
    EXPECT_TRUE(std::equal(last.positions.begin(), last.positions.end(), all.positions.begin() + 180));
    EXPECT_THROW(readRows(*mock, 60, 41), Error);
}

TEST(Mock, TilesCountPast32Bits) {
    const auto source = uniformBox(10);
    const auto tiles = mockTiles(*source, 1000);
    ASSERT_EQ(tiles->info().particleCount(), 10'000'000'000);
    const Rows last = readRows(*tiles, 9'999'999'999, 1);
    EXPECT_EQ(last.ids[0], 10'000'000'000);
    EXPECT_EQ(last.positions[0], readRows(*source, 9, 1).positions[0] + 999 * source->info().boxSize);
}

}  // namespace
}  // namespace isohalo
