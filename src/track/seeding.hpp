// Satellites that were never seen in a group of their own begin at a density peak.
#pragma once

#include "track/nesting.hpp"

namespace isohalo::BACKEND {

/// Starts a track for each satellite among `seeds` that is no known track's, nor a fragment or the remnant of one.
/// Where `feeds`, the others give a known satellite what they hold of the central's source.
void seedTracks(const TrackContext& context, const Candidates& seeds, bool feeds, const Sources& sources);

/// The satellites of a later frame, by the members' label Seed: what each group has of each.
Candidates candidatesOfLaterSeeds(const Members& members, i64 leastSize);

}  // namespace isohalo::BACKEND
