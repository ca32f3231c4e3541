#include "domain/mail.hpp"

#include <algorithm>

namespace isohalo::BACKEND {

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
    std::vector<Buffer<u8>> coming;
    for (int peer = 0; peer < ranks; ++peer) {
        std::vector<u64>& start = arrived[peer].start;
        const u64 origin = start.front();
        for (u64& place : start) place -= origin;
        sends[peer] = message(peer, leaving.slice(*firstFor(peer), *firstFor(peer + 1) - *firstFor(peer)));
        receives[peer] = message(peer, coming.emplace_back(start.back()));
    }
    team_->transport.exchange(sends, receives);
    ++team_->rounds;
    for (int peer = 0; peer < ranks; ++peer) arrived[peer].bytes = team_->store.keep(coming[peer]);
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
    std::vector<Index> starts{0};
    for (const Parcel& parcel : parcels_) {
        const u64 end = starts.back() + (parcel.start[box + 1] - parcel.start[box]) / itemBytes;
        if (end >= u64{1} << 31) throw OutOfMemory("a part has over 2^31 items; use more ranks, or a smaller --memory");
        starts.push_back(static_cast<Index>(end));
    }
    return starts;
}

Buffer<u8> ByteMail::receive(Index box, std::size_t itemBytes) const {
    const std::vector<Index> starts = startsOfParcels(box, itemBytes);
    if (team_->parts() == 1 && boxesPerRank_ == 1 && parcels_.size() == 1) return parcels_.front().bytes.load();
    const Buffer<u8> all(divideRoundingUp<std::size_t>(starts.back(), 32) * 32 * itemBytes);
    for (std::size_t i = 0; i < parcels_.size(); ++i) {
        parcels_[i].bytes.copyTo(all.slice(starts[i] * itemBytes, (starts[i + 1] - starts[i]) * itemBytes),
                                 parcels_[i].start[box]);
    }
    return all.slice(0, starts.back() * itemBytes);
}

}  // namespace isohalo::BACKEND
