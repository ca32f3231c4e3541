// What subhalos are made from. What is found for a group depends on that group alone, so groups may come in any
// batches.
#pragma once

#include "backend/segments.hpp"
#include "particles/particles.hpp"

namespace isohalo::BACKEND {

/// The members of whole groups, none empty, sorted by group and then by ID.
struct Members {
    Particles particles;
    Segments groups;
    // Only findCandidates() reads these two, and it frees them.
    Buffer<Index> node;  ///< in postorder, or kNone; a secondary particle has its nearest primary's
    Buffer<u8> isPeak;   ///< the member is the peak of its leaf, and may start a subhalo
};

/// By node number, for leaves: the region of the leaf's branch is the nodes [firstNode, lastNode].
struct Branches {
    Buffer<Index> firstNode, lastNode;
    Buffer<double> peakDensity{};  ///< decides which of two equal regions is the larger; if absent, the peaks' IDs do
};

}  // namespace isohalo::BACKEND
