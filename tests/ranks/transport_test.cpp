// Each test holds for any number of ranks.

#include "ranks/transport.hpp"

#include <gtest/gtest.h>

#include <numeric>

namespace isohalo::BACKEND {
namespace {

std::vector<u32> rising(u32 first, std::size_t count) {
    std::vector<u32> values(count);
    std::iota(values.begin(), values.end(), first);
    return values;
}

class TransportTest : public testing::Test {
protected:
    std::unique_ptr<Ranks> ranks = [] {
        auto joined = joinRanks();
        activate(joined->localRank(), 1);
        return joined;
    }();
    Transport transport{*ranks};
    int self = ranks->rank();
    int size = ranks->size();
};

TEST_F(TransportTest, EveryRankReachesEveryRankAndItself) {
    // Rank r sends 100 p values to rank p, so the first rank gets only empty messages.
    std::vector<Buffer<u32>> outgoing;
    std::vector<Buffer<u32>> incoming;
    std::vector<Ranks::Message> sends;
    std::vector<Ranks::Message> receives;
    const auto lengthFor = [&](int rank) { return std::size_t{100} * (size == 1 ? 1 : rank); };
    for (int peer = 0; peer < size; ++peer) {
        sends.push_back(message(peer, outgoing.emplace_back(upload(rising(1000 * self, lengthFor(peer))))));
        receives.push_back(message(peer, incoming.emplace_back(lengthFor(self))));
    }
    transport.exchange(sends, receives);
    for (int peer = 0; peer < size; ++peer) EXPECT_EQ(download(incoming[peer]), rising(1000 * peer, lengthFor(self)));
    EXPECT_EQ(transport.bytesSent(), sizeof(u32) * 100 * (size * (size - 1) / 2 - self));
}

TEST_F(TransportTest, SumsWrapSoThatSignedCountsAdd) {
    for (const std::size_t count : {0, 1, 1001, 1'100'000}) {
        const Buffer<u32> values = upload(rising(-7 * self, count));
        transport.sum(values);
        std::vector<u32> expected = rising(0, count);
        for (u32& value : expected) value = value * size - 7 * size * (size - 1) / 2;
        EXPECT_TRUE(download(values) == expected) << count;
    }
    const Buffer<u64> wide = upload(std::vector<u64>{u64{3} << 31});
    transport.sum(wide);
    EXPECT_EQ(downloadOne(wide), (u64{3} << 31) * size);
}

TEST_F(TransportTest, AFailedRankEndsTheOthers) {
    if (self == size - 1) {
        EXPECT_TRUE(ranks->fail(2));
    } else {
        EXPECT_THROW(transport.sum(filled<u32>(10, 0)), FailedElsewhere);
    }
}

}  // namespace
}  // namespace isohalo::BACKEND
