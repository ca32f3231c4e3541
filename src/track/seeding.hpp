// Satellites that were never seen in a group of their own begin at a density peak.
#pragma once

#include "track/nesting.hpp"

namespace isohalo::BACKEND {

/// Starts a track for each satellite among `seeds` that is no known track's, nor a fragment or the remnant of one.
/// Over a long gap a halo grows before it falls in. So where `feeds`, a satellite that was a central in the last frame
/// takes what its seed holds of the new central's source.
void seedTracks(const TrackContext& context, const Candidates& seeds, bool feeds, const Sources& sources);

/// The satellites of a later frame, by the members' label Seed: what each group has of each.
Candidates candidatesOfLaterSeeds(const Members& members, i64 leastSize);

}  // namespace isohalo::BACKEND
