#include "domain/exchange.hpp"

#include <algorithm>

#include "core/assert.hpp"

namespace isohalo::BACKEND {
namespace {

/// With room for a warp to load its last 32 words whole.
Buffer<u8> padded(std::size_t bytes) { return bytes > 0 ? Buffer<u8>(bytes + 128).slice(0, bytes) : Buffer<u8>(); }

}  // namespace

Route routeTo(Buffer<u32> box, Index boxes) {
    Route route{sequence(box.size()), {0, box.count()}};
    if (boxes == 1) return route;
    sortPairs(box, route.places, bitsFor(boxes - 1));
    route.start = download(segmentStarts(box, boxes));
    return route;
}

void ByteExchange::send(const Buffer<u8>& bytes, const std::vector<Index>& start, std::size_t itemBytes) {
    ISOHALO_ASSERT(start.size() == std::size_t{boxesPerRank_} * domain_->ranks.size() + 1 &&
                   std::ranges::is_sorted(start));
    Message& sent = messages_.emplace_back(Message{domain_->store.keep(bytes), {start.begin(), start.end()}});
    for (u64& place : sent.start) place *= bytes.empty() ? 0 : itemBytes;
}

std::vector<std::vector<ByteExchange::Message>> ByteExchange::trade(Domain& domain, std::vector<Message> sent) {
    const int ranks = domain.ranks.size();
    std::vector<std::vector<Message>> arrived;
    std::vector<Ranks::Message> sends;
    std::vector<Ranks::Message> receives;
    const auto boxesOf = [ranks](const Message& own) { return (own.start.size() - 1) / ranks; };
    for (const Message& own : sent) {
        arrived.emplace_back(ranks, Message{{}, std::vector<u64>(boxesOf(own) + 1)});
        for (int peer = 0; peer < ranks; ++peer) {
            sends.push_back(message(peer, &own.start[boxesOf(own) * peer], boxesOf(own) + 1));
            receives.push_back(message(peer, arrived.back()[peer].start.data(), boxesOf(own) + 1));
        }
    }
    domain.ranks.exchange(sends, receives);

    std::vector<Buffer<u8>> leaving, coming;
    for (std::size_t k = 0; k < sent.size(); ++k) {
        u64 total = 0;
        for (Message& theirs : arrived[k]) {
            const u64 origin = theirs.start.front();
            for (u64& place : theirs.start) place = place - origin + total;
            total = theirs.start.back();
        }
        leaving.push_back(sent[k].bytes.take());
        coming.push_back(padded(total));
        for (int peer = 0; peer < ranks; ++peer) {
            const u64 first = sent[k].start[boxesOf(sent[k]) * peer],
                      end = sent[k].start[boxesOf(sent[k]) * (peer + 1)];
            const std::vector<u64>& start = arrived[k][peer].start;
            sends[k * ranks + peer] = message(peer, leaving[k].slice(first, end - first));
            receives[k * ranks + peer] = message(peer, coming[k].slice(start.front(), start.back() - start.front()));
        }
    }
    domain.transport.exchange(sends, receives);
    ++domain.rounds;
    for (std::size_t k = 0; k < sent.size(); ++k) {
        const Stored<u8> kept = domain.store.keep(coming[k]);
        for (Message& theirs : arrived[k]) theirs.bytes = kept;
    }
    return arrived;
}

void deliver(const std::vector<ByteExchange*>& exchanges) {
    using Message = ByteExchange::Message;
    Domain& domain = *exchanges.front()->domain_;
    const std::size_t ranks = domain.ranks.size();
    if (ranks == 1) return;
    std::vector<std::size_t> rounds;  // of each exchange: the most messages that any rank has sent
    for (const ByteExchange* exchange : exchanges) rounds.push_back(exchange->messages_.size());
    const std::vector<std::size_t> all = gatherAll(domain.ranks, rounds);
    for (std::size_t i = 0; i < all.size(); ++i)
        rounds[i % rounds.size()] = std::max(rounds[i % rounds.size()], all[i]);

    std::vector<std::vector<Message>> leaving;
    for (std::size_t e = 0; e < exchanges.size(); ++e) {
        leaving.push_back(std::exchange(exchanges[e]->messages_, std::vector<Message>(rounds[e] * ranks)));
        leaving[e].resize(rounds[e], {{}, std::vector<u64>(exchanges[e]->boxesPerRank_ * ranks + 1)});
    }
    for (std::size_t round = 0; round < std::ranges::max(rounds); ++round) {
        std::vector<Message> sent;
        for (std::vector<Message>& own : leaving) {
            if (round < own.size()) sent.push_back(std::move(own[round]));
        }
        std::vector<std::vector<Message>> arrived = ByteExchange::trade(domain, std::move(sent));
        for (std::size_t e = 0, k = 0; e < exchanges.size(); k += round < rounds[e++] ? 1 : 0) {
            for (std::size_t peer = 0; peer < ranks && round < rounds[e]; ++peer)
                exchanges[e]->messages_[peer * rounds[e] + round] = std::move(arrived[k][peer]);
        }
    }
}

std::vector<Index> ByteExchange::startsOfMessages(Index box, std::size_t itemBytes) const {
    std::vector<Index> starts;
    starts.reserve(messages_.size() + 1);
    starts.push_back(0);
    for (const Message& message : messages_) {
        const u64 end = starts.back() + (message.start[box + 1] - message.start[box]) / itemBytes;
        if (end >= u64{1} << 31) throw OutOfMemory("a part has over 2^31 items; use more ranks, or a smaller --memory");
        starts.push_back(static_cast<Index>(end));
    }
    return starts;
}

Buffer<u8> ByteExchange::receive(Index box, std::size_t itemBytes) const {
    const std::vector<Index> starts = startsOfMessages(box, itemBytes);
    // The messages of one round lie in one array, which a rank's only box can take as it is.
    const bool oneArray = messages_.size() == static_cast<std::size_t>(domain_->ranks.size());
    if (oneArray && boxesPerRank_ == 1 && domain_->plan.tier == Tier::backend) return messages_.front().bytes.load();
    const Buffer<u8> all = padded(starts.back() * itemBytes);
    for (std::size_t i = 0; i < messages_.size(); ++i) {
        messages_[i].bytes.copyTo(all.slice(starts[i] * itemBytes, (starts[i + 1] - starts[i]) * itemBytes),
                                  messages_[i].start[box]);
    }
    return all;
}

}  // namespace isohalo::BACKEND
