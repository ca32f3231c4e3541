#include "track/hosts.hpp"

#include <algorithm>
#include <tuple>

#include "core/assert.hpp"
#include "properties/sums.hpp"

namespace isohalo {
namespace {

/// The voters decide. Where they find no group, the next tracers are heard, since a few may have been flung out.
const Sighting& electHost(std::span<const Sighting> byRank) {
    const auto elect = [](std::span<const Sighting> votes) -> const Sighting& {
        return winningVote(votes, [](const Sighting& vote) { return vote.group; });
    };
    const std::size_t voters = std::ranges::lower_bound(byRank, kVoters, {}, &Sighting::rank) - byRank.begin();
    if (voters == 0 || voters == byRank.size()) return elect(byRank);
    const Sighting &first = elect(byRank.first(voters)), &second = elect(byRank.subspan(voters));
    return first.group == Sets::kNoHome && second.group != Sets::kNoHome ? second : first;
}

}  // namespace

TrackOwner::TrackOwner(Collectives& all, const StateFiles& earlier) : all_(all), total_(earlier.counts().tracks) {
    const RowRange own = RowRange{0, total_}.share(all.ranks.rank(), all.ranks.size());
    tracks_.reserve(own.size());
    own.forEachPiece(4096, [&](RowRange piece) {
        std::vector<TrackRecord> records(piece.size());
        earlier.readTracks(piece.first, records);
        for (const TrackRecord& record : records)
            tracks_.push_back({record, static_cast<i64>(own.first + tracks_.size())});
    });
    host_.assign(tracks_.size(), Sets::kNoHome);
}

u64 TrackOwner::addressOfTrack(u64 track) const {
    ISOHALO_ASSERT(track < total_);
    const auto ranks = static_cast<Index>(all_.ranks.size());
    const auto shareOf = [&](Index rank) { return RowRange{0, total_}.share(rank, ranks); };
    const Index owner = partitionPoint(0, ranks, [&](Index rank) { return shareOf(rank).end <= track; });
    return addressOf(static_cast<int>(owner), static_cast<Index>(track - shareOf(owner).first));
}

void TrackOwner::chooseHosts(std::vector<Sighting> sightings, const Grid& grid) {
    std::vector<std::vector<Sighting>> byRank(all_.ranks.size());
    for (const Sighting& sighting : sightings) byRank[rankAt(addressOfTrack(sighting.track))].push_back(sighting);
    sightings = std::vector<Sighting>();
    std::vector<Sighting> heard;
    for (auto& theirs : all_.allToAll(std::move(byRank))) {
        if (heard.empty()) heard.swap(theirs);
        heard.insert(heard.end(), theirs.begin(), theirs.end());
    }
    const auto order = [](const Sighting& s) {
        return std::tie(s.track, s.rank, s.point.x, s.point.y, s.point.z, s.velocity.x, s.velocity.y, s.velocity.z);
    };
    sortOnHost(heard, [&](const Sighting& a, const Sighting& b) { return order(a) < order(b); });

    for (std::size_t first = 0, end = 0; first < heard.size(); first = end) {
        while (end < heard.size() && heard[end].track == heard[first].track) ++end;
        const Sighting& best = electHost({&heard[first], end - first});
        const Index at = indexAt(addressOfTrack(best.track));
        host_[at] = best.group;
        tracks_[at].tracerId = best.id;
        TrackRecord& record = tracks_[at].record;
        record.tracer = best.key;
        record.position = positionOf(grid, best.point);
        record.velocity = {best.velocity.x, best.velocity.y, best.velocity.z};
    }
    for (std::size_t at = 0; at < tracks_.size(); ++at)
        tracks_[at].isHostless = tracks_[at].isLiving() && host_[at] == Sets::kNoHome;
}

void TrackOwner::gatherHostless(std::vector<Ungrouped>& sources, Sets& sets) {
    struct Question {
        u64 to, count;
    };
    struct Answer {
        u64 home;
        bool isLiving, wasSatellite;
    };
    std::vector<Question> questions;
    questions.reserve(sources.size());
    for (const Ungrouped& source : sources) questions.push_back({addressOfTrack(source.track), source.count});
    const int self = all_.ranks.rank();
    sets.size.resize(sets.home.size());
    const auto addLabel = [&](u64 home) {
        sets.home.push_back(home);
        sets.size.push_back(0);
        return static_cast<Index>(sets.home.size() - 1);
    };
    const auto hear = [&](const Question& question) {
        const Index at = indexAt(question.to);
        if (!tracks_[at].isHostless) return;
        if (host_[at] == Sets::kNoHome) addLabel(host_[at] = addressOf(self, static_cast<Index>(sets.home.size())));
        sets.size[indexAt(host_[at])] += question.count;
    };
    const std::vector<Answer> answers = all_.ask(questions, hear, [&](const Question& question) {
        const LocalTrack& track = tracks_[indexAt(question.to)];
        return Answer{track.isHostless ? host_[indexAt(question.to)] : Sets::kNoHome, track.isLiving(),
                      track.record.parent >= 0};
    });
    for (std::size_t i = 0; i < sources.size(); ++i) {
        const Answer& answer = answers[i];
        sources[i].isLiving = answer.isLiving;
        sources[i].wasSatellite = answer.wasSatellite;
        if (answer.home != Sets::kNoHome)
            sources[i].label = rankAt(answer.home) == self ? indexAt(answer.home) : addLabel(answer.home);
    }
}

std::vector<LocalTracks> TrackOwner::sendToBatches(const Placement& placement, int frame, LocalTracks& staying) {
    struct Question {
        u64 to;
    };
    struct Place {
        Index box, slot;
    };
    struct Traveller {
        LocalTrack track;
        Index batch;
    };
    std::vector<Question> questions;
    for (const u64 host : host_) {
        if (host != Sets::kNoHome) questions.push_back({host});
    }
    const std::vector<Place> places = all_.ask(
        questions, [](const Question&) {},
        [&](const Question& asked) {
            return Place{placement.box[indexAt(asked.to)], placement.slot[indexAt(asked.to)]};
        });

    const Index onBackend = placement.batchesPerRank, onHost = placement.hostBatchesPerRank;
    const Index firstOnHost = onBackend * all_.ranks.size();
    std::vector<std::vector<Traveller>> byRank(all_.ranks.size());
    for (std::size_t at = 0, next = 0; at < tracks_.size(); ++at) {
        LocalTrack& track = tracks_[at];
        if (host_[at] == Sets::kNoHome) {
            if (track.isLiving()) track.end(frame);
            staying.push_back(track);
            continue;
        }
        const auto [box, slot] = places[next++];
        track.group = slot;
        if (box < firstOnHost) {
            byRank[box / onBackend].push_back({track, box % onBackend});
        } else {
            byRank[(box - firstOnHost) / onHost].push_back({track, onBackend + (box - firstOnHost) % onHost});
        }
    }
    tracks_ = LocalTracks();
    std::vector<LocalTracks> batches(onBackend + onHost);
    for (const auto& theirs : all_.allToAll(std::move(byRank))) {
        for (const Traveller& traveller : theirs) batches[traveller.batch].push_back(traveller.track);
    }
    for (LocalTracks& batch : batches)
        std::ranges::sort(batch, {}, [](const LocalTrack& track) { return std::pair(track.group, track.id); });
    return batches;
}

}  // namespace isohalo
