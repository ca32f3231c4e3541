// What subhalos are made from. What is found for a group depends on that group alone, so groups may come in any
// batches.
#pragma once

#include "backend/segments.hpp"
#include "halos/branches.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {

/// The members of whole groups, none empty, sorted by group and then by ID.
struct Members {
    Particles particles;
    Segments groups;
    // Only findCandidates() reads these two, and it frees them.
    Buffer<Index> node;  ///< in postorder, or kNone; a secondary particle has its nearest primary's
    Buffer<u8> isPeak;   ///< the member is the peak of its leaf, and may start a subhalo
    // These two are what growGroupTrees() makes the two above from. A secondary particle has NaN.
    Buffer<float> density{}, linkRadius{};
    // For `track`: the member's place in the last frame's sources, and among a later frame's satellites.
    Buffer<u64> source{}, seed{};
    CurvePlaces curve{};  ///< for the search trees of the halo trees and of growth
};

/// Moves member places[i] to i. The caller sees to `groups`.
inline void rearrange(Members& members, const Buffer<Index>& places) {
    members.particles = gather(std::move(members.particles), places);
    const auto move = [&](auto&... labels) { ((labels = gather(labels, places)), ...); };
    move(members.node, members.isPeak, members.density, members.linkRadius, members.source, members.seed,
         members.curve.place);
}

}  // namespace isohalo::BACKEND
