// Tracks while a frame is worked on. Both back ends share these.
#pragma once

#include <span>
#include <vector>

#include "backend/host_vector.hpp"
#include "track/state.hpp"

namespace isohalo {

/// A track in a list of them: that of a batch, as a rule. Its record is the last frame's until the frame is recorded.
struct LocalTrack {
    static constexpr i64 kNewborn = -1;

    TrackRecord record{};
    i64 id = kNewborn;
    u64 tracerId = 0;                          ///< of the particle that record.tracer names
    bool isHostless = false;                   ///< it lives, but has no group, and is unbound alone
    Index group = kNone;                       ///< in the batch; a hostless track has a set to itself
    Index rank = kNone;                        ///< among its group's subhalos
    Index parent = kNone, descendant = kNone;  ///< in the same list

    [[nodiscard]] bool isLiving() const { return !record.hasEnded(); }
    void end(int frame) {
        record.mass = 0;
        record.deathFrame = frame;
    }
};

using LocalTracks = std::vector<LocalTrack>;

/// What a batch leaves of its tracks.
struct TrackedBatch {
    LocalTracks tracks;
    HostVector<SourceEntry> entries{};  ///< their tags have places in `tracks`
    bool hasGroups = false;             ///< it goes with a batch of the catalogue
};

/// The vote of the tracer of a rank: 1 / (1 + √rank), as an integer so that no order changes a sum.
inline u32 weightOfVote(u32 rank) { return static_cast<u32>(65536 / (1 + std::sqrt(rank))); }

/// The first of the votes for the choice with the most weight, where choiceOf(vote) and vote.rank tell a vote's.
/// Of equal choices, that which comes first wins.
template <class Vote, class Function>
const Vote& winningVote(std::span<const Vote> votes, Function choiceOf) {
    // Where IDs repeat, a track may have any number of votes.
    votes = votes.first(std::min<std::size_t>(votes.size(), 8 * kVoters));
    const Vote* best = &votes.front();
    u32 most = 0;
    for (const Vote& vote : votes) {
        u32 weight = 0;
        for (const Vote& other : votes) weight += choiceOf(other) == choiceOf(vote) ? weightOfVote(other.rank) : 0;
        if (weight <= most) continue;
        most = weight;
        best = &vote;
    }
    return *best;
}

}  // namespace isohalo
