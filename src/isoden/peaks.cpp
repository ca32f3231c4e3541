#include "isoden/peaks.hpp"

#include <algorithm>

#include "backend/union_find.hpp"
#include "core/sorted_runs.hpp"

namespace isohalo {

HostVector<Index> resolveEnds(std::span<const ChainEnd> ends, Peaks& peaks) {
    const cpu::Buffer<Index> next = cpu::tabulate<Index>(ends.size(), [&](Index i) { return ends[i].next; });
    const cpu::Buffer<Index> found = cpu::selectWhere(ends.size(), [&](Index i) { return next.data()[i] == i; });
    std::span tops(found.data(), found.size());
    mergeRuns(tops, [&](Index a, Index b) { return isDenser(ends[a].key, ends[b].key); });

    HostVector<Index> peakOf(ends.size());
    peaks = {HostVector<DensityKey>(tops.size()), HostVector<float>(tops.size())};
    cpu::forEach(tops.size(), [&](Index peak) {
        peakOf[tops[peak]] = peak;
        peaks.key[peak] = ends[tops[peak]].key;
        peaks.lowest[peak] = ends[tops[peak]].lowest;
    });
    for (const Index i :
         cpu::download(cpu::selectWhere(ends.size(), [&](Index end) { return next.data()[end] != end; }))) {
        const Index peak = peakOf[i] = peakOf[cpu::findRoot(next.data(), i)];
        peaks.lowest[peak] = std::min(peaks.lowest[peak], ends[i].lowest);
    }
    return peakOf;
}

}  // namespace isohalo
