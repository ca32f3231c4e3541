// The chains of denser neighbours within one search tree. Each ends at a peak or at a ghost.
#pragma once

#include "isoden/peaks.hpp"
#include "isoden/saddles.hpp"

namespace isohalo::BACKEND {

struct Chains {
    Buffer<Index> ends;   ///< points, densest first
    Buffer<Index> endOf;  ///< for each owned point, a place among those
};

/// Follows them by pointer jumping. `denser` is from denserNeighbours(), and `byRank` gives the point that has each
/// rank.
Chains followChains(const DensityField& field, Buffer<Index> denser, const Buffer<Index>& byRank);

inline constexpr Index kIsGhost = 1U << 31;

/// Describes the chains' ends, and moves their numbers up by `first`. An end's `next` is as yet its own number on this
/// rank, or for a ghost the number of that ghost with kIsGhost.
Buffer<ChainEnd> describeEnds(const Chains& chains, DensityKeys keys, Index first);

}  // namespace isohalo::BACKEND
