// What one frame hands to the next: a record for each track that has begun, and the particles of their sources.
#pragma once

#include "core/portable.hpp"
#include "properties/analytic.hpp"

namespace isohalo {

/// The most bound tracers of a track: they vote for its host, and no other track may take them from its source.
inline constexpr Index kVoters = 10;

/// A track, living or ended. Its ID is its row among the records. Frames go by the numbers in their files' names.
struct TrackRecord {
    i64 row = -1;         ///< of /Subhalo; -1 where it has ended, or has no group
    i64 group = -1;       ///< row of /Group
    i64 parent = -1;      ///< the track in which it is nested
    i64 descendant = -1;  ///< the track that took it, once it has ended
    double mass = 0;      ///< bound; 0 once it has ended
    double peakMass = 0, peakVmax = 0;
    double infallMass = 0, infallVmax = 0;
    Triple position{}, velocity{};  ///< of its most bound tracer, where it has no row
    u64 tracer = ~u64{0};           ///< that tracer's key; one that no particle has until it is seen
    i64 birthFrame = -1, infallFrame = -1, deathFrame = -1;

    [[nodiscard]] bool hasEnded() const { return deathFrame >= 0; }
};

/// A particle's place in a source, in one word: the track's ID above a byte for its rank.
struct Tag {
    /// Under these, a rank counts the track's bound tracers from the most bound.
    static constexpr u32 kBound = 252, kUnbound = 253;
    /// The particle marks where an ended track is. That does not keep it from a living track's source.
    static constexpr u32 kOrphan = 254;
    static constexpr u64 kNone = ~u64{0};

    HOST_DEVICE static u64 of(u64 track, u32 rank) { return track << 8 | rank; }
    HOST_DEVICE static u64 track(u64 tag) { return tag >> 8; }
    HOST_DEVICE static u32 rank(u64 tag) { return tag & 0xff; }
};

/// What a particle is known by from frame to frame. Gas keeps its key as it turns into a star or a black hole, and
/// shares none with dark matter, since some codes count the two apart.
HOST_DEVICE inline u64 keyOf(u64 id, bool isDark) { return mixBits(isDark ? id : id ^ u64{1} << 63); }

/// A particle of a source. Entries ascend by key, and then by tag.
struct SourceEntry {
    u64 key, tag;
};

// Sets of particle types, a bit for each.
inline constexpr unsigned kStarTypes = 1U << 4, kBaryonTypes = 1U << 0 | kStarTypes | 1U << 5;

/// Tracks rest on the dark matter and the stars. In a run that links no dark matter, they rest on all that is linked.
inline unsigned tracerTypes(unsigned primaryTypes) {
    return kStarTypes | ~kBaryonTypes | ((primaryTypes & ~kBaryonTypes) == 0 ? primaryTypes : 0);
}

}  // namespace isohalo
