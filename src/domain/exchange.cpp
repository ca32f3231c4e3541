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

std::vector<ByteExchange::Message> ByteExchange::exchange(Message sent) const {
    const int ranks = domain_->ranks.size();
    std::vector<Message> arrived(ranks, {{}, std::vector<u64>(boxesPerRank_ + 1)});
    std::vector<Ranks::Message> sends;
    std::vector<Ranks::Message> receives;
    const auto firstFor = [&](int peer) { return &sent.start[std::size_t{boxesPerRank_} * peer]; };
    for (int peer = 0; peer < ranks; ++peer) {
        sends.push_back(message(peer, firstFor(peer), boxesPerRank_ + 1));
        receives.push_back(message(peer, arrived[peer].start.data(), boxesPerRank_ + 1));
    }
    domain_->ranks.exchange(sends, receives);

    const Buffer<u8> leaving = sent.bytes.take();
    u64 total = 0;
    for (Message& theirs : arrived) {
        const u64 origin = theirs.start.front();
        for (u64& place : theirs.start) place = place - origin + total;
        total = theirs.start.back();
    }
    const Buffer<u8> coming = padded(total);
    for (int peer = 0; peer < ranks; ++peer) {
        const std::vector<u64>& start = arrived[peer].start;
        sends[peer] = message(peer, leaving.slice(*firstFor(peer), *firstFor(peer + 1) - *firstFor(peer)));
        receives[peer] = message(peer, coming.slice(start.front(), start.back() - start.front()));
    }
    domain_->transport.exchange(sends, receives);
    ++domain_->rounds;
    const Stored<u8> kept = domain_->store.keep(coming);
    for (Message& theirs : arrived) theirs.bytes = kept;
    return arrived;
}

void ByteExchange::deliver() {
    const int ranks = domain_->ranks.size();
    if (ranks == 1) return;
    const std::vector<std::size_t> counts = gatherOne(domain_->ranks, messages_.size());
    const std::size_t rounds = *std::max_element(counts.begin(), counts.end());
    messages_.resize(rounds, {{}, std::vector<u64>(std::size_t{boxesPerRank_} * ranks + 1)});
    std::vector<Message> received(rounds * ranks);
    for (std::size_t round = 0; round < rounds; ++round) {
        std::vector<Message> arrived = exchange(std::move(messages_[round]));
        for (int peer = 0; peer < ranks; ++peer) received[peer * rounds + round] = std::move(arrived[peer]);
    }
    messages_ = std::move(received);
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
