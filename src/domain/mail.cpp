#include "domain/mail.hpp"

#include <algorithm>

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

void ByteMail::send(const Buffer<u8>& bytes, const std::vector<Index>& start, std::size_t itemBytes) {
    Parcel& parcel = parcels_.emplace_back(Parcel{team_->store.keep(bytes), {start.begin(), start.end()}});
    for (u64& place : parcel.start) place *= bytes.empty() ? 0 : itemBytes;
}

std::vector<ByteMail::Parcel> ByteMail::exchange(Parcel parcel) const {
    const int ranks = team_->ranks.size();
    std::vector<Parcel> arrived(ranks, {{}, std::vector<u64>(boxesPerRank_ + 1)});
    std::vector<Ranks::Message> sends;
    std::vector<Ranks::Message> receives;
    const auto firstFor = [&](int peer) { return &parcel.start[std::size_t{boxesPerRank_} * peer]; };
    for (int peer = 0; peer < ranks; ++peer) {
        sends.push_back(message(peer, firstFor(peer), boxesPerRank_ + 1));
        receives.push_back(message(peer, arrived[peer].start.data(), boxesPerRank_ + 1));
    }
    team_->ranks.exchange(sends, receives);

    const Buffer<u8> leaving = parcel.bytes.take();
    u64 total = 0;
    for (Parcel& theirs : arrived) {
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
    team_->transport.exchange(sends, receives);
    ++team_->rounds;
    const Stored<u8> kept = team_->store.keep(coming);
    for (Parcel& theirs : arrived) theirs.bytes = kept;
    return arrived;
}

void ByteMail::deliver() {
    const int ranks = team_->ranks.size();
    if (ranks == 1) return;
    const std::vector<std::size_t> counts = gatherOne(team_->ranks, parcels_.size());
    const std::size_t rounds = *std::max_element(counts.begin(), counts.end());
    parcels_.resize(rounds, {{}, std::vector<u64>(std::size_t{boxesPerRank_} * ranks + 1)});
    std::vector<Parcel> received(rounds * ranks);
    for (std::size_t round = 0; round < rounds; ++round) {
        std::vector<Parcel> arrived = exchange(std::move(parcels_[round]));
        for (int peer = 0; peer < ranks; ++peer) received[peer * rounds + round] = std::move(arrived[peer]);
    }
    parcels_ = std::move(received);
}

std::vector<Index> ByteMail::startsOfParcels(Index box, std::size_t itemBytes) const {
    std::vector<Index> starts;
    starts.reserve(parcels_.size() + 1);
    starts.push_back(0);
    for (const Parcel& parcel : parcels_) {
        const u64 end = starts.back() + (parcel.start[box + 1] - parcel.start[box]) / itemBytes;
        if (end >= u64{1} << 31) throw OutOfMemory("a part has over 2^31 items; use more ranks, or a smaller --memory");
        starts.push_back(static_cast<Index>(end));
    }
    return starts;
}

Buffer<u8> ByteMail::receive(Index box, std::size_t itemBytes) const {
    const std::vector<Index> starts = startsOfParcels(box, itemBytes);
    // With one rank's parcel or one round's, there is one array.
    const bool oneArray = parcels_.size() == static_cast<std::size_t>(team_->ranks.size());
    if (oneArray && boxesPerRank_ == 1 && team_->plan.tier == Tier::backend) return parcels_.front().bytes.load();
    const Buffer<u8> all = padded(starts.back() * itemBytes);
    for (std::size_t i = 0; i < parcels_.size(); ++i) {
        parcels_[i].bytes.copyTo(all.slice(starts[i] * itemBytes, (starts[i + 1] - starts[i]) * itemBytes),
                                 parcels_[i].start[box]);
    }
    return all;
}

}  // namespace isohalo::BACKEND
