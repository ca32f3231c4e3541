#include <gtest/gtest.h>

#include "binding/catalogues.hpp"
#include "binding/evaporation.hpp"
#include "binding/samples.hpp"
#include "needs_gpu.hpp"

namespace isohalo::test {
namespace {

class BindingOnGpu : public NeedsGpu<> {};

TEST_F(BindingOnGpu, SubhalosEqualTheCpus) {
    for (const bool mixed : {false, true}) {
        const Sample sample = variedSample(mixed);
        const Found expected = cpu::testStages().findSubhalos(sample);
        ASSERT_GE(expected.subhalos.size(), 7U);
        expectSame(gpu::testStages().findSubhalos(sample), expected, sample.physics);
    }
}

TEST_F(BindingOnGpu, ARebuiltTreeAndACrowdedLeafEqualTheCpus) {
    SampleMaker maker(1);
    maker.add({.count = 1000, .heat = 0.2});
    maker.add({.count = 900, .heat = 20});
    for (int i = 0; i < 300; ++i) maker.addParticle({0.1, 0, 0}, Cloud{}.velocity);
    maker.endGroup();
    const Bound expected = cpu::testStages().unbind(maker.sample);
    const Bound found = gpu::testStages().unbind(maker.sample);
    ASSERT_GE(expected.member.size(), 1250U);
    EXPECT_EQ(found.member, expected.member);
    EXPECT_EQ(found.potential, expected.potential);
}

TEST_F(BindingOnGpu, AHugeSetThatClosesUpInPiecesEqualsTheCpus) {
    SampleMaker maker(3);
    maker.add({.count = 100, .heat = 0.1, .law = Law::uniform, .velocity = {40000, 0, 0}});
    maker.add({.count = cpu::kHugeSet + 100, .heat = 0.1, .law = Law::uniform});
    maker.endGroup();
    const Bound expected = cpu::testStages().unbind(maker.sample);
    const Bound found = gpu::testStages().unbind(maker.sample);
    ASSERT_EQ(expected.member.size(), cpu::kHugeSet + 100);
    EXPECT_TRUE(found.member == expected.member);
    EXPECT_TRUE(found.potential == expected.potential);
}

TEST_F(BindingOnGpu, FlagsAndCountsEqualTheCpus) {
    SampleMaker maker(2);
    maker.addGroup({.count = 200, .heat = 0.7});
    EXPECT_EQ(gpu::testStages().boundMembers(maker.sample), cpu::testStages().boundMembers(maker.sample));
    const std::vector<std::array<Index, 2>> ranges{{0, 200}, {7, 7}, {30, 190}, {5, 17}};
    EXPECT_EQ(gpu::testStages().boundCounts(maker.sample, ranges, 10),
              cpu::testStages().boundCounts(maker.sample, ranges, 10));
}

}  // namespace
}  // namespace isohalo::test
