#pragma once

#include <vector>

#include "isoden/height.hpp"

namespace isohalo {

/// Where chains of denser neighbours end within one part, and the least density on them.
struct ChainEnd {
    Height height;
    float lowest;
    Index next;  ///< itself at a peak; at a ghost, the end of that particle's own chain
};

/// From the densest down.
struct Peaks {
    std::vector<Height> height;
    std::vector<float> lowest;  ///< the least density that flows to each
};

/// Fills `peaks`, and returns the peak of each end.
std::vector<Index> resolveEnds(const std::vector<ChainEnd>& ends, Peaks& peaks);

}  // namespace isohalo
