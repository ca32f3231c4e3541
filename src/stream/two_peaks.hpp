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

/// The numbers of bins over which a dip and its peaks are sought, ascending.
using DipWidths = std::array<int, 3>;

/// Empty unless there is a dip that the counts' noise cannot explain. `deviation` is that of the values, in bins.
std::optional<TwoPeaks> findTwoPeaks(std::span<const u32> histogram, double deviation, const DipWidths& widths);

}  // namespace isohalo
