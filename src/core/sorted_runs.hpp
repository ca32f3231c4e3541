#pragma once

#include <algorithm>
#include <vector>

namespace isohalo {

/// Sorts values that come as a few sorted runs, one from each part of a job.
template <class Range, class Before>
void mergeRuns(Range& values, Before before) {
    std::vector<typename Range::iterator> starts{values.begin()};
    while (starts.back() != values.end()) starts.push_back(std::is_sorted_until(starts.back(), values.end(), before));
    const std::size_t runs = starts.size() - 1;
    for (std::size_t width = 1; width < runs; width *= 2) {
        for (std::size_t i = 0; i + width < runs; i += 2 * width) {
            std::inplace_merge(starts[i], starts[i + width], starts[std::min(i + 2 * width, runs)], before);
        }
    }
}

}  // namespace isohalo
