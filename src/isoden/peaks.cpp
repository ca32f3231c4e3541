#include "isoden/peaks.hpp"

#include <algorithm>

#include "backend/union_find.hpp"
#include "core/sorted_runs.hpp"

namespace isohalo {

std::vector<Index> resolveEnds(const std::vector<ChainEnd>& ends, Peaks& peaks) {
    std::vector<Index> next;
    std::vector<Index> tops;
    for (const ChainEnd& end : ends) {
        if (end.next == next.size()) tops.push_back(end.next);
        next.push_back(end.next);
    }
    mergeRuns(tops, [&](Index a, Index b) { return isDenser(ends[a].height, ends[b].height); });
    std::vector<Index> peakOf(ends.size());
    for (const Index top : tops) {
        peakOf[top] = static_cast<Index>(peaks.height.size());
        peaks.height.push_back(ends[top].height);
    }
    peaks.lowest.resize(tops.size(), INFINITY);
    for (Index i = 0; i < ends.size(); ++i) {
        const Index peak = peakOf[i] = peakOf[cpu::findRoot(next.data(), i)];
        peaks.lowest[peak] = std::min(peaks.lowest[peak], ends[i].lowest);
    }
    return peakOf;
}

}  // namespace isohalo
