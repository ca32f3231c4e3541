// Whose source each member of a group is in, and how the group's tracks are nested.
#pragma once

#include "halos/candidates.hpp"
#include "track/context.hpp"

namespace isohalo::BACKEND {

struct Sources {
    std::vector<Index> central;  ///< the track of each group
    Buffer<Index> track;         ///< of each member; the central has all that no satellite has
};

/// Chooses each group's central, which is a new or a revived track where the group has no living one, and sets the
/// living tracks' parents.
Sources inheritSources(const TrackContext& context);

/// Gas, black holes and new stars that are in no satellite's source join that of their anchor, or of a nearer star.
/// `reach` is that within which the anchors lie, in squared steps.
void attachBaryons(const TrackContext& context, const Buffer<Index>& anchors, float reach, const Sources& sources);

/// A candidate for each living track.
Candidates candidatesOfTracks(const TrackContext& context, const Sources& sources);

}  // namespace isohalo::BACKEND
