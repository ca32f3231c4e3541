// The test for two peaks in a histogram.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "core/portable.hpp"

namespace isohalo {

struct TwoPeaks {
    double significance;           ///< the depth of the dip under the lower peak, in standard errors
    std::array<double, 2> centre;  ///< ascending; bin b spans [b, b + 1)
    std::array<double, 2> count;
};

struct DipRule {
    std::array<int, 3> widths;  ///< in bins, over which a dip and its peaks are sought
    double leastSignificance;
};

/// Empty unless there is a dip that the counts' noise cannot explain.
std::optional<TwoPeaks> findTwoPeaks(std::span<const u32> histogram, const DipRule& rule);

}  // namespace isohalo
