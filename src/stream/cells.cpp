// A heavy cell has a heavy part. So the sketch names the heavy parts, the parts that share a cell with one of them are
// counted, and cells are sums of those counts.
#include "stream/cells.hpp"

#include <algorithm>
#include <numeric>

#include "stream/key_set.hpp"

namespace isohalo::BACKEND {
namespace {

/// The cells of one grid, from a table of all parts that hold a particle.
Counts occupiedCells(const Counts& parts, const CellGrids& grids, int grid) {
    const Keys cellOfPart = tabulate<u64>(
        parts.size(), [from = parts.keys.data(), grids, grid] DEVICE(Index i) { return grids.cellOf(from[i], grid); });
    return sumByKey({cellOfPart, parts.counts}, grids.parts.keyBits());
}

/// The same from a table of some parts. A cell that lacks one counts 0. It sorts nothing, and so needs little memory.
Counts wholeCells(const Counts& parts, const CellGrids& grids, int grid) {
    const u64* key = parts.keys.data();
    const Keys cells =
        gather(parts.keys,
               selectWhere(parts.size(), [key, grids, grid] DEVICE(Index i) { return grids.gridOf(key[i]) == grid; }));
    const KeySet known(parts.keys);
    return {cells, tabulate<u64>(cells.size(), [set = known.view(), grids, cell = cells.data(),
                                                count = parts.counts.data()] DEVICE(Index i) {
                u64 sum = 0;
                for (int corner = 0; corner < grids.partsPerCell(); ++corner) {
                    const Index place = set.find(grids.partOf(cell[i], corner));
                    if (place == kNone) return u64{0};
                    sum += count[place];
                }
                return sum;
            })};
}

std::vector<Cell> heaviestOfAllGrids(const Counts& parts, const StreamPlan& plan) {
    const auto cellsOf = plan.sketch == SketchKind::exact ? occupiedCells : wholeCells;
    std::vector<Cell> cells;
    for (int grid = 0; grid < plan.grids.gridCount(); ++grid) {
        const Counts found = heaviest(cellsOf(parts, plan.grids, grid), plan.top);
        const std::vector<u64> keys = download(found.keys);
        const std::vector<u64> counts = download(found.counts);
        for (std::size_t i = 0; i < keys.size() && counts[i] > 0; ++i) cells.push_back({keys[i], counts[i]});
    }
    std::sort(cells.begin(), cells.end(),
              [](const Cell& a, const Cell& b) { return a.count != b.count ? a.count > b.count : a.key < b.key; });
    return cells;
}

Buffer<u64> countExactly(const Keys& parts, const KeyPass& pass, Transport& transport) {
    const KeySet set(parts);
    const Buffer<u64> counts = filled<u64>(parts.size(), 0);
    pass([&](const Keys& keys) { countPlaces(set.match(keys).places, counts); });
    transport.sum(counts);
    return counts;
}

/// What 99 in 100 of the errors stay within.
u64 boundOf(std::vector<u64> errors) {
    if (errors.empty()) return 0;
    const auto place = errors.begin() + static_cast<std::ptrdiff_t>(errors.size() * 99 / 100);
    std::nth_element(errors.begin(), place, errors.end());
    return *place;
}

/// Compares the sketch with the exact counts, for the parts that deserved to be candidates. Of one that is not among
/// them, the sketch said `leastCandidate` at most.
u64 measuredError(const Counts& candidates, const Counts& exact, u64 leastCandidate) {
    const Buffer<Index> heavy = selectWhere(exact.size(), [count = exact.counts.data(), leastCandidate] DEVICE(
                                                              Index i) { return count[i] > leastCandidate; });
    const Buffer<Index> places = KeyIndex(candidates.keys).find(gather(exact.keys, heavy));
    return boundOf(download(
        tabulate<u64>(heavy.size(), [estimate = candidates.counts.data(), place = places.data(),
                                     count = exact.counts.data(), at = heavy.data(), leastCandidate] DEVICE(Index i) {
            const u64 guess = place[i] == kNone ? leastCandidate : estimate[place[i]];
            return guess > count[at[i]] ? guess - count[at[i]] : count[at[i]] - guess;
        })));
}

/// Asks for keys that cannot occur: all that a Count-Sketch says of them is error. Bounds sums of `terms` estimates.
u64 probedError(const Sketch& sketch, int terms) {
    constexpr std::size_t kProbes = 4096;
    const Keys absent = tabulate<u64>(kProbes * terms, [] DEVICE(Index i) { return u64{1} << 63 | i; });
    const std::vector<u64> estimates = download(sketch.estimate(absent));
    std::vector<u64> sums(kProbes);
    for (std::size_t i = 0; i < estimates.size(); ++i) sums[i % kProbes] += estimates[i];
    return boundOf(sums);
}

HeavyCells cellsOfExactCounts(const KeyPass& pass, const StreamPlan& plan, Ranks& ranks) {
    const Counts parts = countEveryKey(pass, plan, ranks);
    return {heaviestOfAllGrids(parts, plan), download(heaviest(parts, plan.candidates).keys),
            parts.keys.bytes() + parts.counts.bytes(), ErrorBounds{}};
}

}  // namespace

HeavyCells findHeavyCells(const KeyPass& pass, const StreamPlan& plan, Transport& transport) {
    if (plan.sketch == SketchKind::exact) return cellsOfExactCounts(pass, plan, transport.ranks());
    auto sketch = plan.sketch == SketchKind::count ? countSketch(plan, transport) : pickAndDrop(plan, transport);
    const Counts candidates = sketch->summarise(pass);
    const u64 leastCandidate =
        candidates.size() == plan.candidates ? downloadOne(candidates.counts, candidates.size() - 1) : 0;
    const int partsPerCell = plan.grids.partsPerCell();

    HeavyCells heavy;
    heavy.sketchBytes = sketch->bytes();
    if (!plan.singlePass) {
        // The exact counts, whose size depends on the data, then take less room than the sketch leaves.
        sketch.reset();
        trimMemory();
    }
    Counts parts{distinct(clone(candidates.keys), plan.grids.parts.keyBits()), {}};
    if (plan.grids.shifted) parts.keys = dilate(parts.keys, plan.grids.parts);
    trimMemory();
    if (plan.singlePass) {
        parts.counts = sketch->estimate(parts.keys);
        if (plan.sketch == SketchKind::count) {
            heavy.errors = ErrorBounds{probedError(*sketch, 1), probedError(*sketch, partsPerCell)};
        }
    } else {
        parts.counts = countExactly(parts.keys, pass, transport);
        heavy.errors = ErrorBounds{measuredError(candidates, parts, leastCandidate), 0};
    }
    if (heavy.errors) heavy.errors->missedCell = partsPerCell * (leastCandidate + heavy.errors->sketch);
    sketch.reset();
    trimMemory();
    heavy.cells = heaviestOfAllGrids(parts, plan);
    heavy.parts = download(heaviest(parts, plan.candidates).keys);
    return heavy;
}

}  // namespace isohalo::BACKEND
