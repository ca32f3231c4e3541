#pragma once

#include <span>

#include "backend/host_vector.hpp"
#include "isoden/density_key.hpp"

namespace isohalo {

/// Where chains of denser neighbours end within one part, and the least density on them.
struct ChainEnd {
    DensityKey key;
    float lowest;
    Index next;  ///< itself at a peak; at a ghost, the end of that particle's own chain
};

/// The density peaks, from the densest down.
struct Peaks {
    HostVector<DensityKey> key;
    HostVector<float> lowest;  ///< the least density that flows to each
};

/// Fills `peaks`, and returns the peak of each end.
HostVector<Index> resolveEnds(std::span<const ChainEnd> ends, Peaks& peaks);

}  // namespace isohalo
