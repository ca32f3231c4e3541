#include "ranks/transport.hpp"

#include <algorithm>
#include <vector>

#include "ranks/route.hpp"
#include "ranks/search_series.hpp"

namespace isohalo::BACKEND {
namespace {

using Messages = std::vector<Ranks::Message>;

/// A sum goes in rounds of this many values, which bounds the memory that it borrows.
constexpr std::size_t kSumRound = std::size_t{1} << 20;

struct SortedMessages {
    Messages own;
    Messages foreign;
};

SortedMessages sortOut(std::span<const Ranks::Message> messages, int self) {
    SortedMessages sorted;
    for (const Ranks::Message& each : messages) {
        if (!each.bytes.empty()) (each.peer == self ? sorted.own : sorted.foreign).push_back(each);
    }
    return sorted;
}

void copyOwn(const Messages& from, const Messages& to) {
    const auto match = [](const Ranks::Message& a, const Ranks::Message& b) {
        return a.bytes.size() == b.bytes.size();
    };
    if (!std::equal(from.begin(), from.end(), to.begin(), to.end(), match)) {
        throw Error("a rank's sends to itself do not match its receives");
    }
    for (std::size_t i = 0; i < from.size(); ++i)
        copyWithin(to[i].bytes.data(), from[i].bytes.data(), to[i].bytes.size());
}

std::size_t totalBytes(const Messages& messages) {
    std::size_t bytes = 0;
    for (const Ranks::Message& each : messages) bytes += each.bytes.size();
    return bytes;
}

/// Messages of the same peers and lengths, in `storage`.
Messages mirror(Messages messages, std::vector<std::byte>& storage) {
    storage.resize(totalBytes(messages));
    std::byte* next = storage.data();
    for (Ranks::Message& each : messages) {
        each.bytes = {next, each.bytes.size()};
        next += each.bytes.size();
    }
    return messages;
}

void exchangeThroughHost(Ranks& ranks, const Messages& sends, const Messages& receives) {
    std::vector<std::byte> outbox;
    std::vector<std::byte> inbox;
    const Messages outgoing = mirror(sends, outbox);
    const Messages incoming = mirror(receives, inbox);
    for (std::size_t i = 0; i < sends.size(); ++i) {
        copyToHost(outgoing[i].bytes.data(), sends[i].bytes.data(), sends[i].bytes.size());
    }
    ranks.exchange(outgoing, incoming);
    for (std::size_t i = 0; i < receives.size(); ++i) {
        copyFromHost(receives[i].bytes.data(), incoming[i].bytes.data(), receives[i].bytes.size());
    }
}

template <class T>
Buffer<T> shareOfRank(const Buffer<T>& values, int rank, int ranks) {
    const std::size_t first = values.size() * rank / ranks;
    return values.slice(first, values.size() * (rank + 1) / ranks - first);
}

/// Each rank adds up one share of the values, then hands that share to all.
template <class T>
void sumByShares(Transport& transport, const Buffer<T>& values) {
    const int self = transport.ranks().rank();
    const int size = transport.ranks().size();
    const auto shareOf = [&](int rank) { return shareOfRank(values, rank, size); };
    const Buffer<T> mine = shareOf(self);
    const Buffer<T> terms(mine.size() * (size - 1));
    Messages theirShares;
    Messages theirTerms;
    Messages mySums;
    for (int peer = 0; peer < size; ++peer) {
        if (peer == self) continue;
        theirTerms.push_back(message(peer, terms.slice(theirTerms.size() * mine.size(), mine.size())));
        theirShares.push_back(message(peer, shareOf(peer)));
        mySums.push_back(message(peer, mine));
    }
    transport.exchange(theirShares, theirTerms);
    forEach(mine.size(), [sums = mine.data(), from = terms.data(), stride = mine.size(), size] DEVICE(Index i) {
        for (int other = 0; other < size - 1; ++other) sums[i] += from[other * stride + i];
    });
    transport.exchange(mySums, theirShares);
}

}  // namespace

std::string describeRoute([[maybe_unused]] Ranks& ranks) {
#ifdef ISOHALO_HAS_NCCL
    const std::string reason = whyNoNccl(ranks);
    return reason.empty() ? "NCCL " + ncclVersion() : "MPI, since " + reason;
#else
    return kOnGpu ? "MPI, since this build has no NCCL" : "MPI";
#endif
}

Transport::Transport(Ranks& ranks) : ranks_(ranks) {
#ifdef ISOHALO_HAS_NCCL  // the build defines it for the GPU back end alone
    if (ranks.size() == 1) return;
    SearchSeries* series = SearchSeries::on(ranks);
    if (series != nullptr && !std::exchange(series->isConnected, true))
        series->link = std::shared_ptr<DirectLink>(connectNccl(ranks));
    link_ = series != nullptr ? std::static_pointer_cast<DirectLink>(series->link) : connectNccl(ranks);
#endif
}

void Transport::exchange(std::span<const Ranks::Message> sends, std::span<const Ranks::Message> receives) {
    const SortedMessages from = sortOut(sends, ranks_.rank());
    const SortedMessages to = sortOut(receives, ranks_.rank());
    copyOwn(from.own, to.own);
    if (ranks_.size() == 1) return;
    bytesSent_ += totalBytes(from.foreign);
    if (link_) {
        link_->exchange(from.foreign, to.foreign);
    } else if (kOnGpu) {
        exchangeThroughHost(ranks_, from.foreign, to.foreign);
    } else {
        ranks_.exchange(from.foreign, to.foreign);
    }
}

template <class T>
void Transport::sum(const Buffer<T>& values) {
    if (ranks_.size() == 1) return;
    if (link_) {
        link_->sum(values);
        bytesSent_ += 2 * values.bytes() * (ranks_.size() - 1) / ranks_.size();  // what a ring sends
        return;
    }
    for (std::size_t first = 0; first < values.size(); first += kSumRound) {
        sumByShares(*this, values.slice(first, std::min(kSumRound, values.size() - first)));
    }
}

Buffer<u32> Transport::uploadTogether(std::span<const u32> words) {
    if (!link_) return upload(words);
    const Buffer<u32> all(words.size());
    const Buffer<u32> mine = shareOfRank(all, ranks_.rank(), ranks_.size());
    copyFromHost(mine.data(), words.data() + words.size() * ranks_.rank() / ranks_.size(), mine.bytes());
    Messages sends;
    Messages receives;
    for (int peer = 0; peer < ranks_.size(); ++peer) {
        if (peer == ranks_.rank()) continue;
        sends.push_back(message(peer, mine));
        receives.push_back(message(peer, shareOfRank(all, peer, ranks_.size())));
    }
    exchange(sends, receives);
    return all;
}

template void Transport::sum(const Buffer<u32>&);
template void Transport::sum(const Buffer<u64>&);

}  // namespace isohalo::BACKEND
