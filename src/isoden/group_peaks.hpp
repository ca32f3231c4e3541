// The peaks and saddles of whole groups, where only links within a group count. All groups of a batch share one search
// tree and the kernels of the whole snapshot's halo tree.
#pragma once

#include "backend/segments.hpp"
#include "isoden/halo_tree.hpp"
#include "isoden/saddles.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {

/// The primary members in curve order, and where they flow.
struct GroupSlopes {
    Buffer<Index> member;
    Points points;
    Buffer<float> density;
    Buffer<u64> id;
    Buffer<Index> peakOf;
    Buffer<Index> peakMember;  ///< by peak
    GroupPeaks groups;

    [[nodiscard]] DensityKeys keys() const { return {density.data(), points.view(), id.data()}; }
};

/// The members are sorted by group and then by ID. Densities and link radii are those among all of the snapshot.
GroupSlopes findGroupPeaks(const Particles& members, const Segments& groups, const CurvePlaces& curve,
                           const Buffer<float>& density, const Buffer<float>& linkRadius, Aspect aspect,
                           bool idsRepeat);

}  // namespace isohalo::BACKEND
