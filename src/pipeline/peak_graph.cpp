// Within a part, a chain of denser neighbours ends at a peak or at a ghost. These ends are few, so all ranks
// get all of them, and follow them to the peaks: a chain through any number of parts costs one exchange.
#include "pipeline/peak_graph.hpp"

#include <algorithm>
#include <numeric>

#include "backend/union_find.hpp"
#include "core/sorted_runs.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

struct Chains {
    Buffer<Index> ends;   ///< points, densest first
    Buffer<Index> endOf;  ///< for each owned point, a place among those
};

Chains followChains(const DensityField& landscape, const Buffer<Index>& byRank) {
    const Index owned = landscape.radii.count();
    const Buffer<Index> roots = [&] {
        const Buffer<Index> parents = sequence(byRank.size());
        const Buffer<Index> denser = denserNeighbours(landscape);
        forEach(owned, [parent = parents.data(), rank = denser.data(), point = byRank.data()] DEVICE(Index i) {
            parent[i] = point[rank[i]];
        });
        return parents;
    }();
    const Buffer<u8> isEnd = filled<u8>(byRank.size(), 0);
    const Buffer<Index> endOf = tabulate<Index>(
        owned, [parent = roots.data(), rank = landscape.rank.data(), flag = isEnd.data()] DEVICE(Index i) {
            const Index root = findRoot(parent, i);
            atomicStore(flag + rank[root], u8{1});
            return root;
        });
    const Buffer<Index> ends = gather(byRank, selectFlagged(isEnd));
    scatter(sequence(ends.size()), ends, roots);
    forEach(owned, [end = endOf.data(), place = roots.data()] DEVICE(Index i) { end[i] = place[end[i]]; });
    return {ends, endOf};
}

constexpr Index kIsGhost = 1U << 31;

/// Describes the chains' ends, and moves their numbers up by `first`. An end's `next` is as yet its own number on this
/// rank, or for a ghost the number of that ghost with kIsGhost.
Buffer<ChainEnd> describeEnds(const Chains& chains, DensityKeys keys, Index first) {
    const Buffer<u32> lowest = filled<u32>(chains.ends.size(), 0xff);
    forEach(chains.endOf.size(), [=, end = chains.endOf.data(), least = lowest.data()] DEVICE(Index i) {
        const u32 bits = bitCast<u32>(keys.density[i]);
        if (bits < atomicLoad(least + end[i])) fetchMin(least + end[i], bits);
        end[i] += first;
    });
    return tabulate<ChainEnd>(chains.ends.size(), [keys, first, owned = chains.endOf.count(),
                                                   point = chains.ends.data(), least = lowest.data()] DEVICE(Index i) {
        return ChainEnd{keys[point[i]], bitCast<float>(least[i]),
                        point[i] < owned ? first + i : (point[i] - owned) | kIsGhost};
    });
}

Buffer<Index> peaksAmong(const Buffer<Index>& ends, Index owned, const Buffer<float>& densities, double least) {
    return gather(ends, selectWhere(ends.size(), [=, end = ends.data(), density = densities.data()] DEVICE(Index i) {
                      return end[i] < owned && density[end[i]] >= least;
                  }));
}

class PeakFinder {
public:
    PeakFinder(Job& job, const Radii& radii, const GhostedField<u64>& ids, const DensityRule& rule)
        : job_(job),
          domain_(job.domain),
          radii_(radii),
          ids_(ids),
          graph_{rule.unit(), {}, {}, estimateDensities(job, radii, rule), ids.allOwned(), {}, {}},
          density_(*job.ghosts, graph_.density),
          numbering_(*job.ghosts) {}

    void findPeaks() {
        // --min-peak speaks of density in space, whichever kind the tree is built on.
        const DensityRule inSpace = ruleFor(job_, radii_, false);
        const bool apart = job_.options.minPeak > 0 && job_.options.density == DensityKind::phase;
        const Paged<float> spaceDensity = apart ? estimateDensities(job_, radii_, inSpace) : graph_.density;
        const double leastPeak = job_.options.minPeak * job_.request.setup.meanDensity / inSpace.unit();

        HostVector<ChainEnd> ends;
        firstEnd_ = {0};
        domain_.forEachPage([&](Index page) {
            const Tree tree = job_.primaries[page].tree();
            const Buffer<float> density = density_.withGhosts(page);
            const Buffer<u64> id = ids_.withGhosts(page);
            const Buffer<Index> byRank = orderByDensity(orderById(id, tree.points, job_.idsRepeat), density);
            const DensityField landscape{tree, radii_.ofLink(page), invert(byRank)};
            const Chains chains = followChains(landscape, byRank);
            appendDownload(ends,
                           describeEnds(chains, {density.data(), tree.points.view(), id.data()}, firstEnd_.back()));
            firstEnd_.push_back(static_cast<Index>(ends.size()));
            numbering_.send(page, chains.endOf);
            endOf_.push_back(domain_.store.keep(chains.endOf));
            rank_.push_back(domain_.store.keep(landscape.rank));
            byRank_.push_back(domain_.store.keep(byRank));
            graph_.peakParticles.push_back(domain_.store.keep(
                peaksAmong(chains.ends, landscape.radii.count(), spaceDensity[page].load(), leastPeak)));
        });
        numbering_.deliver(ends.size());
        for (Index page = 0; domain_.parts() > 1 && page < domain_.pages(); ++page) {
            const std::vector<Index> beyond = download(numbering_.ofGhosts(page));
            for (Index i = firstEnd_[page]; i < firstEnd_[page + 1]; ++i) {
                Index& next = ends[i].next;
                next = next < kIsGhost ? numbering_.offset() + next : beyond[next - kIsGhost];
            }
        }
        ends = domain_.replicate(std::move(ends));
        const HostVector<Index> peakOf = resolveEnds({ends.data(), ends.size()}, graph_.peaks);
        peakOfEnd_ = upload(peakOf);
    }

    PeakGraph findSaddles() {
        HostVector<Saddle> saddles;
        graph_.peakOf = domain_.keepEach<Index>([&](Index page) {
            const DensityField landscape{job_.primaries[page].tree(), radii_.ofLink(page), rank_[page].take()};
            const Buffer<Index> ownPeaks = peakOfEnd_.slice(numbering_.offset(), firstEnd_.back());
            const Buffer<Index> labels =
                concatenate(gather(ownPeaks, endOf_[page].take()), gather(peakOfEnd_, numbering_.ofGhosts(page)));
            const Overlaps overlaps =
                spanningOverlaps(densestOverlaps(landscape, labels, firstEnd_[page + 1] - firstEnd_[page]),
                                 static_cast<Index>(graph_.peaks.key.size()));
            const Buffer<float> density = density_.withGhosts(page);
            const Buffer<u64> id = ids_.withGhosts(page);
            appendDownload(saddles, saddlesOf(overlaps, byRank_[page].take(),
                                              {density.data(), landscape.tree.points.view(), id.data()}));
            return labels.slice(0, landscape.radii.size());
        });
        graph_.saddles = domain_.replicate(std::move(saddles));
        if (domain_.parts() > 1)
            mergeRuns(graph_.saddles, [](const Saddle& a, const Saddle& b) { return isDenser(a.key, b.key); });
        return std::move(graph_);
    }

private:
    Job& job_;
    Domain& domain_;
    const Radii& radii_;
    const GhostedField<u64>& ids_;
    PeakGraph graph_;
    GhostedField<float> density_;
    Numbering numbering_;
    std::vector<Index> firstEnd_;
    Paged<Index> endOf_, rank_, byRank_;
    Buffer<Index> peakOfEnd_;
};

}  // namespace

PeakGraph findPeakGraph(Job& job, const Radii& radii, const GhostedField<u64>& ids) {
    job.enter(Stage::density);
    PeakFinder finder(job, radii, ids, ruleFor(job, radii, job.options.density == DensityKind::phase));
    job.enter(Stage::peaks);
    finder.findPeaks();
    job.enter(Stage::overlaps);
    return finder.findSaddles();
}

}  // namespace isohalo::BACKEND
