// Unbinds the tracks of a batch, and settles which of them go on.
#pragma once

#include "halos/subhalos.hpp"
#include "track/core.hpp"
#include "track/nesting.hpp"

namespace isohalo::BACKEND {

struct Survivors {
    Subhalos subhalos;
    Buffer<Index> set;  ///< for each member, the one that binds it, or kNone
    Buffer<u8> rank;    ///< for each bound member, as in a Tag
    std::vector<Core> cores;
    std::vector<Index> setOfTrack;  ///< its own, or the one that it has sunk into, or kNone
};

/// Unbinds the sources, children first. A track that has sunk hands its members to the one that took it, as one with
/// too few tracers does to its parent. Tracks that are left without a set end, and get their descendants.
Survivors unbindTracks(const TrackContext& context, const Sources& sources);

}  // namespace isohalo::BACKEND
