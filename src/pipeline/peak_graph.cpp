// Within a part, a chain of denser neighbours ends at a peak or at a ghost. These ends are few, so all ranks
// get all of them, and follow them to the peaks: a chain through any number of parts costs one exchange.
#include "pipeline/peak_graph.hpp"

#include <algorithm>
#include <numeric>

#include "core/sorted_runs.hpp"
#include "isoden/chains.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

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
        const PeakFloor floor = peakFloorOf(job_, radii_, graph_.density);
        HostVector<ChainEnd> ends;
        firstEnd_ = {0};
        domain_.forEachPage([&](Index page) {
            const Tree tree = job_.primaries[page].tree();
            const Buffer<float> density = density_.withGhosts(page);
            const Buffer<u64> id = ids_.withGhosts(page);
            const Buffer<Index> byRank = orderByDensity(orderById(id, tree.points, job_.idsRepeat), density);
            const DensityField field{tree, radii_.ofLink(page), invert(byRank)};
            const Chains chains = followChains(field, denserNeighbours(field, false), byRank);
            appendDownload(ends,
                           describeEnds(chains, {density.data(), tree.points.view(), id.data()}, firstEnd_.back()));
            firstEnd_.push_back(static_cast<Index>(ends.size()));
            numbering_.send(page, chains.endOf);
            endOf_.push_back(domain_.store.keep(chains.endOf));
            rank_.push_back(domain_.store.keep(field.rank));
            byRank_.push_back(domain_.store.keep(byRank));
            graph_.peakParticles.push_back(domain_.store.keep(
                peaksAmong(chains.ends, field.radii.count(), floor.density[page].load(), floor.least)));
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
        peakOfEnd_ = domain_.transport.uploadTogether({peakOf.data(), peakOf.size()});
    }

    PeakGraph findSaddles() {
        HostVector<Saddle> saddles;
        graph_.peakOf = domain_.keepEach<Index>([&](Index page) {
            const DensityField field{job_.primaries[page].tree(), radii_.ofLink(page), rank_[page].take()};
            const Buffer<Index> ownPeaks = peakOfEnd_.slice(numbering_.offset(), firstEnd_.back());
            const Buffer<Index> labels =
                concatenate(gather(ownPeaks, endOf_[page].take()), gather(peakOfEnd_, numbering_.ofGhosts(page)));
            const Overlaps overlaps =
                spanningOverlaps(densestOverlaps(field, labels, firstEnd_[page + 1] - firstEnd_[page]),
                                 static_cast<Index>(graph_.peaks.key.size()));
            const Buffer<float> density = density_.withGhosts(page);
            const Buffer<u64> id = ids_.withGhosts(page);
            appendDownload(saddles, saddlesOf(overlaps, byRank_[page].take(),
                                              {density.data(), field.tree.points.view(), id.data()}));
            return labels.slice(0, field.radii.size());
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
