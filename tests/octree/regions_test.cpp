#include "octree/regions.hpp"

#include <gtest/gtest.h>

#include <random>
#include <set>

#include "octree/hilbert.hpp"

namespace isohalo::cpu {
namespace {

class RegionsTest : public testing::Test {
protected:
    u64 keyOf(Point point) const { return hilbertKey(curve_.data(), point, 1); }
    u32 word() { return static_cast<u32>(random_()); }
    Point near(Point centre, u32 reach) {
        const auto shift = [&] { return static_cast<u32>(random_() % (2 * u64{reach} + 1)) - reach; };
        return {centre.x + shift(), centre.y + shift(), centre.z + shift()};
    }

    static std::vector<Index> touched(const Regions& regions, const Sphere& sphere) {
        std::vector<Index> found;
        regions.forEachTouched(sphere, [&](Index region) { found.push_back(region); });
        return found;
    }

    Buffer<std::uint16_t> curve_ = hilbertTable();
    std::mt19937_64 random_{1};
};

TEST_F(RegionsTest, ASphereTouchesTheRegionsOfItsPointsAndHardlyAnyOther) {
    std::size_t astray = 0, all = 0;
    for (u32 reach = 1U << 30; reach >= 1 << 12; reach >>= 1) {
        const Point middle = reach % 3 == 1 ? Point{} : Point{word(), word(), word()};  // the first wraps
        std::vector<u64> splitters(200);
        for (u64& key : splitters) key = keyOf(near(middle, 2 * reach));
        splitters[1] = splitters[0];
        std::ranges::sort(splitters);
        const Sphere sphere{middle, static_cast<float>(reach) * static_cast<float>(reach)};
        std::set<Index> expected,
            nearby;  // random points miss the slivers at the surface, but not those of a wider sphere
        for (int i = 0; i < 20'000; ++i) {
            const Point point = near(middle, reach + reach / 4);
            const auto region = std::ranges::upper_bound(splitters, keyOf(point)) - splitters.begin();
            if (distanceSquared(middle, point, {}) <= sphere.radiusSquared) expected.insert(region);
            if (distanceSquared(middle, point, {}) <= 1.5F * sphere.radiusSquared) nearby.insert(region);
        }
        const std::vector<Index> found = touched(Regions(splitters, {}), sphere);
        EXPECT_TRUE(std::ranges::adjacent_find(found, std::greater_equal()) == found.end());
        EXPECT_TRUE(std::ranges::includes(found, expected)) << reach;
        if (reach < 1 << 17) continue;  // the last cells, of 2048 steps, are too coarse for a close fit
        for (const Index region : found) astray += nearby.contains(region) ? 0 : 1;
        all += found.size();
    }
    EXPECT_GT(all, 500U);
    EXPECT_LT(astray, all / 50);
}

TEST_F(RegionsTest, APointOnASplitterIsInTheRegionAfterIt) {
    for (int i = 0; i < 200; ++i) {
        const Point point{word(), word(), word()};
        const std::vector<Index> found = touched(Regions({keyOf(point), keyOf(point) + 1}, {}), {point, 0});
        EXPECT_EQ(std::ranges::count(found, 1), 1);
    }
}

/// A bit for each leaf and region would be over 2^32 bits here.
TEST_F(RegionsTest, LeavesFindTheirFewNeighboursAmongMillionsOfRegions) {
    constexpr Index kBalls = 2100 * kLanes;
    std::vector<u64> splitters((1 << 21) - 1);  // the cubes of a lattice of 128 on a side
    for (u64 i = 0; i < splitters.size(); ++i) splitters[i] = (i + 1) << 43;
    const Regions regions(splitters, {});
    const Point inside{3 << 24, 3 << 24, 3 << 24}, atFace{(4 << 24) - 5, 3 << 24, 3 << 24};
    std::vector<u32> x(kBalls, inside.x);
    x.back() = atFace.x;
    const Buffer<u32> others = upload(std::vector<u32>(kBalls, inside.y));
    const Touches touches = regionsTouched({{upload(x), others, others}, {}, 100}, regions, keyOf(inside) >> 43);
    EXPECT_EQ(download(touches.leaf), std::vector<Index>{2099});
    EXPECT_EQ(download(touches.touchingLeaves), std::vector<Index>{2099});
    EXPECT_EQ(download(touches.region), std::vector<u32>(1, keyOf({4 << 24, 3 << 24, 3 << 24}) >> 43));
}

}  // namespace
}  // namespace isohalo::cpu
