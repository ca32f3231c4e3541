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

/// All of those, or the run of them that one group has.
struct PeaksView {
    std::span<const DensityKey> key;
    std::span<const float> lowest;
};

inline PeaksView viewOf(const Peaks& peaks) {
    return {{peaks.key.data(), peaks.key.size()}, {peaks.lowest.data(), peaks.lowest.size()}};
}

/// Fills `peaks`, and returns the peak of each end.
HostVector<Index> resolveEnds(std::span<const ChainEnd> ends, Peaks& peaks);

}  // namespace isohalo
