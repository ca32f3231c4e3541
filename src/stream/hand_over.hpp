#pragma once

#include "core/portable.hpp"
#include "ranks/gather.hpp"

namespace isohalo {

inline constexpr int kNoRank = -1;

/// Collective. Sends `out` to the rank `to`, and appends to `in` what the rank `from` sends. Either may be kNoRank.
template <class Out, class In>
void handOver(Ranks& ranks, int to, const Out& out, int from, In& in) {
    const auto listed = [](const Ranks::Message& one) { return std::vector(one.peer == kNoRank ? 0 : 1, one); };
    const u64 sent = out.size();
    u64 received = 0;
    ranks.exchange(listed(message(to, &sent, 1)), listed(message(from, &received, 1)));
    const std::size_t before = in.size();
    in.resize(before + received);
    ranks.exchange(listed(message(to, out.data(), sent)), listed(message(from, in.data() + before, received)));
}

}  // namespace isohalo
