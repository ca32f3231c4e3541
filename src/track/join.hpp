// Joins the last frame's sources to this frame's particles. Each part looks up the particles of a range of keys, in
// the entries that it reads for that range, so no rank holds more than its share of either.
#pragma once

#include "pipeline/labelling.hpp"
#include "track/hosts.hpp"

namespace isohalo::BACKEND {

/// Collective. Gives the members their labels Source and Seed, each a Tag, and returns this rank's sightings.
/// Throws InputError where dark particles share an ID.
std::vector<Sighting> joinSources(Job& job, LabelledParticles& labelled, const StateFiles& earlier,
                                  const StateFiles& seeds);

/// Collective, once the hosts are chosen. Puts the ungrouped particles of each hostless track into a set. Those of the
/// other tracks take no part in this frame, and go straight to `kept`, the entries of the next state.
void placeUngrouped(Job& job, LabelledParticles& labelled, TrackOwner& owner, Exchange<SourceEntry>& kept);

}  // namespace isohalo::BACKEND
