#include <gtest/gtest.h>

#include <algorithm>

#include "binding/catalogues.hpp"
#include "binding/samples.hpp"

namespace isohalo::test {
namespace {

/// How many of members [first, end) are in the subhalo of this rank.
long membersWithRank(const Found& found, Index first, Index end, Index rank) {
    return std::count(found.subhalo.begin() + first, found.subhalo.begin() + end, rank);
}

Sample onlyGroup(const Sample& all, Index group) {
    const Index first = all.groupStart[group];
    const Index end = all.groupStart[group + 1];
    Sample one = all;
    const auto cut = [&](auto& column) { column = {column.begin() + first, column.begin() + end}; };
    cut(one.x), cut(one.y), cut(one.z), cut(one.id), cut(one.velocity);
    cut(one.mass), cut(one.type), cut(one.node), cut(one.isPeak);
    one.groupStart = {0, end - first};
    return one;
}

TEST(Hierarchy, NestedClumpsGetTheirOwnMembersAndParents) {
    SampleMaker maker(1);
    addFamily(maker, 1500);
    const Found found = cpu::testStages().findSubhalos(maker.sample);
    ASSERT_EQ(found.subhalos.size(), 3U);
    EXPECT_GT(membersWithRank(found, 0, 1500, 0), 1480);
    EXPECT_GT(membersWithRank(found, 1500, 1700, 1), 195);
    EXPECT_EQ(membersWithRank(found, 1700, 1740, 2), 40);
    EXPECT_EQ(membersWithRank(found, 1740, 1800, kNone), 60);
    EXPECT_EQ(found.subhalos[0].get<column::ParentRank>(), 0);
    EXPECT_EQ(found.subhalos[1].get<column::ParentRank>(), 0);
    EXPECT_EQ(found.subhalos[2].get<column::ParentRank>(), 1);
    EXPECT_EQ(found.groups[0].get<column::GroupPos>(), found.subhalos[0].get<column::SubhaloPos>());
}

TEST(Hierarchy, AFailedCandidatePassesItsChildOn) {
    SampleMaker maker(2);
    addFamily(maker, 500, 50);
    const Found found = cpu::testStages().findSubhalos(maker.sample);
    ASSERT_EQ(found.subhalos.size(), 2U);
    EXPECT_EQ(found.subhalos[1].get<column::Len>(), 40);
    EXPECT_EQ(found.subhalos[1].get<column::ParentRank>(), 0);
}

TEST(Hierarchy, TheLargestCandidateBecomesTheWholeGroup) {
    SampleMaker maker(3);
    addFamily(maker, 500);
    maker.sample.isPeak[0] = 0;  // as if the host's peak lay in another group
    const Found found = cpu::testStages().findSubhalos(maker.sample);
    ASSERT_EQ(found.subhalos.size(), 2U);
    EXPECT_GT(membersWithRank(found, 0, 700, 0), 680);
    EXPECT_EQ(found.subhalos[1].get<column::Len>(), 40);
}

TEST(Hierarchy, MembersRunSubhaloBySubhaloAndThenById) {
    const Sample sample = variedSample(true);
    const Found found = cpu::testStages().findSubhalos(sample);
    auto subhalo = found.subhalos.begin();
    for (Index g = 0; g < found.groups.size(); ++g) {
        Index place = sample.groupStart[g];
        for (Index rank = 0; rank < found.groups[g].get<column::SubhaloCount>(); ++rank, ++subhalo) {
            EXPECT_EQ(sample.id[found.order[place]], subhalo->get<column::MostBoundId>());
            EXPECT_TRUE(rank == 0 || subhalo->get<column::Mass>() <= subhalo[-1].get<column::Mass>());
            for (i64 k = 0; k < subhalo->get<column::Len>(); ++k) ASSERT_EQ(found.subhalo[found.order[place++]], rank);
        }
        for (Index i = sample.groupStart[g]; i < sample.groupStart[g + 1]; ++i) {
            if (found.subhalo[i] != kNone) continue;
            ASSERT_EQ(found.order[place++], i);
        }
        EXPECT_EQ(place, sample.groupStart[g + 1]);
    }
    std::vector<Index> sorted = found.order;
    std::sort(sorted.begin(), sorted.end());
    EXPECT_EQ(std::adjacent_find(sorted.begin(), sorted.end()), sorted.end());
}

TEST(Hierarchy, AGroupsResultDoesNotDependOnItsBatch) {
    const Sample sample = variedSample(true);
    Found pieces;
    for (Index g = 0; g + 1 < sample.groupStart.size(); ++g) {
        const Found one = cpu::testStages().findSubhalos(onlyGroup(sample, g));
        pieces.groups.push_back(one.groups.at(0));
        pieces.subhalos.insert(pieces.subhalos.end(), one.subhalos.begin(), one.subhalos.end());
        pieces.subhalo.insert(pieces.subhalo.end(), one.subhalo.begin(), one.subhalo.end());
        for (const Index member : one.order) pieces.order.push_back(sample.groupStart[g] + member);
    }
    expectSame(pieces, cpu::testStages().findSubhalos(sample), sample.physics);
}

}  // namespace
}  // namespace isohalo::test
