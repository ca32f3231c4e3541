// The reference is the judge of other tests, so its own cases can be worked by hand.
#include "reference/reference.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <random>

namespace reference {
namespace {

std::vector<Particle> onALine(const std::vector<double>& places) {
    std::vector<Particle> particles;
    for (const double x : places) particles.push_back({.position = {x, 0, 0}, .id = particles.size()});
    return particles;
}

Members sorted(Members members) {
    std::ranges::sort(members);
    return members;
}

/// Particles 0, 1, 2, ... with these densities and links, which need no positions.
Tree treeOf(const std::vector<double>& density, const std::vector<Members>& links) {
    const World world(onALine(density), {.nKern = 9});  // a peak must be over twice its overlap
    return growTree(world, {density, links});
}

TEST(ReferenceGroups, FriendsAreAtMostALinkApartAndWrap) {
    const auto particles = onALine({0.5, 1.5, 4, 15.5, 5.001});
    EXPECT_EQ(findGroups({particles, {.box = 16, .linkLength = 1, .minSize = 2}}), (std::vector<Members>{{0, 1, 3}}));
    EXPECT_EQ(findGroups({particles, {.linkLength = 1, .minSize = 2}}), (std::vector<Members>{{0, 1}}));
    EXPECT_TRUE(findGroups({particles, {.box = 16, .linkLength = 0.999, .minSize = 2}}).empty());
}

TEST(ReferenceGroups, OneMemberNeedsEnoughFriends) {
    const World world(onALine({0, 1, 2, 10, 11}), {.linkLength = 1, .minSize = 2, .minFriends = 2});
    EXPECT_EQ(findGroups(world), (std::vector<Members>{{0, 1, 2}}));
}

TEST(ReferenceGroups, OtherTypesFollowTheNearestPrimaryAndDoNotLink) {
    auto particles = onALine({0, 1, 4, 5, 2.5, 7, 7.5});
    for (const int i : {4, 5, 6}) particles[i].primary = false;
    EXPECT_EQ(findGroups({particles, {.linkLength = 1, .minSize = 2}}), (std::vector<Members>{{0, 1, 4}, {2, 3, 5}}));
}

TEST(ReferenceDensity, TiedNeighboursFillThePlacesLeftWithTheirMeanMass) {
    auto particles = onALine({0, 1, 2, -2, 9});
    particles[2].mass = 8;
    particles[3].mass = 64;
    const Neighbourhoods found = findNeighbourhoods({particles, {.nKern = 2, .nLink = 2}});
    EXPECT_NEAR(found.density[0], (1 + 36) / (4 * std::numbers::pi / 3 * 8), 1e-7);
    EXPECT_EQ(sorted(found.links[0]), (Members{1, 2, 3}));
}

TEST(ReferenceSearch, TheTreeFindsWhatTestingEveryPairFinds) {
    std::mt19937 random(1);
    const auto place = [&] { return static_cast<double>(random() % 16); };  // a lattice, so that distances tie
    std::vector<Particle> particles;
    for (std::uint64_t id = 0; id < 500; ++id) particles.push_back({.position = {place(), place(), place()}, .id = id});
    for (const double box : {0, 16}) {
        const World plain(particles, {.box = box, .linkLength = 1, .minSize = 2});
        const World quick(particles, {.box = box, .linkLength = 1, .minSize = 2, .useTree = true});
        EXPECT_EQ(findGroups(quick), findGroups(plain));
        const Neighbourhoods expected = findNeighbourhoods(plain);
        const Neighbourhoods found = findNeighbourhoods(quick);
        EXPECT_EQ(found.density, expected.density);
        for (int i = 0; i < plain.size(); ++i) EXPECT_EQ(sorted(found.links[i]), sorted(expected.links[i]));
    }
}

TEST(ReferenceTree, APeakMustBeStrictlyAboveTheThreshold) {
    EXPECT_EQ(treeOf({10, 4, 2, 1}, {{}, {}, {0, 1}, {2}}).nodeOf, (std::vector{0, 0, 0, 0}));
    const Tree tree = treeOf({10, 4.1, 2, 1}, {{}, {}, {0, 1}, {2}});
    EXPECT_EQ(tree.nodeOf, (std::vector{0, 1, 2, 2}));
    EXPECT_EQ(tree.nodes[1].parent, 2);
    EXPECT_EQ(tree.nodes[1].overlapDensity, 2);
    EXPECT_EQ(tree.nodes[2].peak, 0);
}

TEST(ReferenceTree, AThreeWayOverlapMakesOneComposite) {
    const Tree tree = treeOf({10, 9, 8, 3, 2}, {{}, {}, {}, {}, {0, 1, 2, 3}});
    EXPECT_EQ(tree.nodeOf, (std::vector{0, 1, 2, 3, 3}));
    EXPECT_EQ(tree.nodes[3].all.size(), 5);
}

TEST(ReferenceTree, AHaloThatNeverOverlapsIsTestedAgainstItsLeastDenseMember) {
    EXPECT_EQ(treeOf({10, 9, 6, 4}, {{}, {}, {0}, {1}}).nodeOf, (std::vector{kNone, 0, kNone, 0}));
}

TEST(ReferenceUnbinding, AFastParticleLeavesAndTheRestKeepTheirOwnFrame) {
    auto particles = onALine({0, 1, 2});
    particles[2].velocity = {0, 30, 0};  // in the first frame all three are unbound
    EXPECT_EQ(sorted(unbind({particles, {}}, {0, 1, 2})), (Members{0, 1}));
}

TEST(ReferenceUnbinding, TheHubbleFlowAndTheScaleFactorCount) {
    // Each of two has E = (H a / 2)^2 / 2 - 1 / a, which at a = 1/2 is 0 at H = 8.
    const auto particles = onALine({0, 1});
    EXPECT_EQ(unbind({particles, {.scaleFactor = 0.5, .hubbleRate = 7.9}}, {0, 1}).size(), 2);
    EXPECT_LT(unbind({particles, {.scaleFactor = 0.5, .hubbleRate = 8.1}}, {0, 1}).size(), 2);
}

TEST(ReferenceSubhalos, TheSmallerBranchIsASubhaloOfTheWholeGroup) {
    const World world(onALine({0, 1, 2, 3, 4, 5, 6}), {.nKern = 9, .minBound = 2});
    const Tree tree = growTree(world, {{8, 9, 7, 1, 6, 10, 0.5}, {{1}, {}, {1}, {2, 4}, {5}, {}, {5}}});
    const std::vector<Subhalo> subhalos = findSubhalos(world, {{0, 1, 2, 3, 4, 5, 6}}, tree);
    ASSERT_EQ(subhalos.size(), 2);
    EXPECT_EQ(sorted(subhalos[0].members), (Members{0, 1, 2, 3, 6}));
    EXPECT_EQ(sorted(subhalos[1].members), (Members{4, 5}));
    EXPECT_EQ(subhalos[0].parent, kNone);
    EXPECT_EQ(subhalos[1].parent, 0);
}

}  // namespace
}  // namespace reference
