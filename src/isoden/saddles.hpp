#pragma once

#include "isoden/density_key.hpp"
#include "isoden/slopes.hpp"

namespace isohalo::BACKEND {

struct DensityKeys {
    const float* density;
    PointsView points;
    const u64* id;

    DEVICE DensityKey operator[](Index i) const { return {density[i], points[i], id[i]}; }
};

/// Drops nearly all overlaps whose labels denser ones connect already, and sorts the rest, densest first. Labels are
/// under `labelLimit`.
Overlaps spanningOverlaps(Overlaps overlaps, Index labelLimit);

/// The saddle of each overlap. `byRank` gives the point that has each rank.
Buffer<Saddle> saddlesOf(const Overlaps& overlaps, const Buffer<Index>& byRank, DensityKeys keys);

}  // namespace isohalo::BACKEND
