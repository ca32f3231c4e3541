#include "pipeline/pointers.hpp"

#include "domain/rows.hpp"
#include "isoden/chains.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

/// Where a part's chains end: at a peak, or at a ghost, whose own chain goes on in another part.
struct End {
    static constexpr u64 kAtPeak = ~u64{0};

    u64 to;  ///< the address of the next end
    u64 id;  ///< of the peak, once `to` is kAtPeak
};

/// Jumps from end to end, twice as far in each round, until all have their peaks.
void jumpToPeaks(Domain& domain, std::vector<End>& ends) {
    for (;;) {
        std::vector<End> open;
        std::ranges::copy_if(ends, std::back_inserter(open), [](const End& end) { return end.to != End::kAtPeak; });
        if (std::ranges::max(domain.allGather(open.size())) == 0) return;
        const std::vector<End> next = domain.ask(
            open, [](const End&) {}, [&](const End& end) { return ends[indexAt(end.to)]; });
        auto answer = next.begin();
        for (End& end : ends) end = end.to != End::kAtPeak ? *answer++ : end;
    }
}

}  // namespace

void writeNeighbourPointers(Job& job, const Radii& radii, const Paged<float>& densities) {
    Domain& domain = job.domain;
    job.enter(Stage::peaks);
    const GhostedField<u64> ids = job.ghosted<field::Id>();
    const GhostedField<float> density(*job.ghosts, densities);
    const u64 particles = job.request.snapshot.info().particleCount();
    std::optional<Rows> rows(std::in_place, domain, particles, job.request.sink);
    GhostExchange<u64> addresses(*job.ghosts);
    Paged<Index> endOf;
    std::vector<End> ends;
    std::vector<std::size_t> firstEnd{0};
    domain.forEachPage([&](Index page) {
        const Tree tree = job.primaries[page].tree();
        const Buffer<u64> id = ids.withGhosts(page);
        const Buffer<Index> byRank =
            orderByDensity(orderById(id, tree.points, job.idsRepeat), density.withGhosts(page));
        const DensityField field{tree, radii.ofLink(page), invert(byRank)};
        const Buffer<Index> densest = denserNeighbours(field, true);
        rows->add(job.primaries[page].inCurveOrder<field::InputRow>(), gather(id, gather(byRank, densest)));

        const Chains chains = followChains(field, densest, byRank);
        if (domain.parts() > 1) addresses.send(page, addressesOf(chains.endOf, domain.ranks.rank(), ends.size()));
        endOf.push_back(domain.store.keep(chains.endOf));
        const std::vector<u64> endIds = download(gather(id, chains.ends));
        const Index owned = field.radii.count();
        for (const Index point :
             download(chains.ends))  // until the ghosts' addresses have come, `to` is a ghost's number
            ends.push_back({point < owned ? End::kAtPeak : point - owned, endIds[ends.size() - firstEnd.back()]});
        firstEnd.push_back(ends.size());
    });
    addresses.deliver();
    for (Index page = 0; domain.parts() > 1 && page < domain.pages(); ++page) {
        const std::vector<u64> beyond = download(addresses.receive(page));
        for (std::size_t i = firstEnd[page]; i < firstEnd[page + 1]; ++i) {
            if (ends[i].to != End::kAtPeak) ends[i].to = beyond[ends[i].to];
        }
    }
    jumpToPeaks(domain, ends);

    job.enter(Stage::write);
    rows->write(
        {"Particles/DensestNeighbourID", 1, "1",
         "ID of the densest particle that one of the peak types is linked to, itself included; 2^64 - 1 for others",
         std::vector<u64>()});
    rows.emplace(domain, particles, job.request.sink);
    domain.forEachPage([&](Index page) {
        std::vector<u64> peaks;
        for (std::size_t i = firstEnd[page]; i < firstEnd[page + 1]; ++i) peaks.push_back(ends[i].id);
        rows->add(job.primaries[page].inCurveOrder<field::InputRow>(), gather(upload(peaks), endOf[page].take()));
    });
    rows->write({"Particles/PeakID", 1, "1", "ID of the peak to which DensestNeighbourID leads; 2^64 - 1 for others",
                 std::vector<u64>()});
}

}  // namespace isohalo::BACKEND
