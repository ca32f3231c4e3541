#include "pipeline/hierarchy.hpp"

#include <algorithm>

#include "catalogue/file_cut.hpp"
#include "core/stopwatch.hpp"
#include "halos/tree_rules.hpp"
#include "isoden/climb.hpp"
#include "pipeline/particle_columns.hpp"
#include "pipeline/tables.hpp"

namespace isohalo::BACKEND {
namespace {

/// The sets that bind. All ranks have the same labels for them, and get the same answer.
std::vector<Index> setsThatBindOnAnyRank(Job& job, Paged<Index> labels, Index count) {
    const HostVector<u64> sizes = job.tally({&labels}, count);
    Sets sets{{}, {sizes.begin(), sizes.end()}};
    for (Index set = 0; set < count; ++set) sets.home.push_back(addressOf(set % job.domain.ranks.size(), set));
    Plan plan = job.domain.plan;
    plan.largestGroup = std::max(plan.largestGroup, plan.largestGroupOnHost);  // these sets are small
    const Placement placement = placeSets(job.domain, sets, plan);
    MemberPages members(job);
    members.setLabel<label::Set>({std::move(labels), Paged<Index>(job.domain.pages())});
    MemberExchange exchange(job.domain, placement.batchesPerRank);
    sendMembers(job.domain, std::move(members), placement, exchange, nullptr);

    std::vector<Index> binding;
    for (Index batch = 0; batch < placement.batchesPerRank; ++batch) {
        const Members own = exchange.receive(batch, placement.setsOfBatch[batch].size(), job.idsRepeat);
        for (const Index slot :
             setsThatBind(own.particles, {sequence(own.groups.items()), own.groups.hostStart()}, job.physics))
            binding.push_back(placement.setsOfBatch[batch][slot]);
    }
    return job.domain.replicate(std::move(binding));
}

Buffer<u8> markLeafPeaks(const Buffer<Index>& peakParticles, const Buffer<Index>& peakOf,
                         const Buffer<u8>& startsLeaf) {
    Buffer<u8> marks = filled<u8>(peakOf.size(), 0);
    scatter(gather(startsLeaf, gather(peakOf, peakParticles)), peakParticles, marks);
    return marks;
}

}  // namespace

HierarchyBuilder::HierarchyBuilder(Job& job, PeakGraph graph) : job_(job), graph_(std::move(graph)) {
    mergers_ = std::async(std::launch::async, [this, contrast = contrastOf(job.options)] {
        const std::chrono::microseconds start = processorTime();
        Mergers mergers = mergePeaks(viewOf(graph_.peaks), graph_.saddles, {contrast});
        threadTime_ = processorTime() - start;
        return mergers;
    });
}

Paged<Index> HierarchyBuilder::climb(const HaloTree& tree) const {
    const HeavyPaths paths(tree, job_.idsRepeat,
                           [&](std::span<const u32> words) { return job_.domain.transport.uploadTogether(words); });
    return job_.domain.keepEach<Index>([&](Index page) {
        const Points points = job_.primaries[page].points();
        const Buffer<float> density = graph_.density[page].load();
        const Buffer<u64> id = graph_.id[page].load();
        return paths.climb(graph_.peakOf[page].load(), {density.data(), points.view(), id.data()});
    });
}

std::vector<u8> HierarchyBuilder::testBinding(const HaloTree& halos) const {
    const Paged<Index> haloOf = climb(halos);
    const HostVector<u64> size = totalsOf(halos, job_.tally({&haloOf}, halos.size()));
    return passesByBinding(halos, size, [&](const std::vector<Index>& setOfHalo, Index sets) {
        const Buffer<Index> table = upload(setOfHalo);
        return setsThatBindOnAnyRank(
            job_, job_.domain.keepEach<Index>([&](Index page) { return gather(table, haloOf[page].load()); }), sets);
    });
}

Hierarchy HierarchyBuilder::finish() {
    HaloTree tree = treeOf(mergers_.get(), graph_.saddles);
    if (job_.options.noiseTest == NoiseTest::bound) {
        const std::vector<u8> passes = testBinding(tree);
        tree = treeOf(mergePeaks(viewOf(graph_.peaks), graph_.saddles, {0, passes}), graph_.saddles);
    }
    graph_.saddles = HostVector<Saddle>();
    const std::span<const DensityKey> peaks(graph_.peaks.key.data(), graph_.peaks.key.size());

    Hierarchy hierarchy{job_.inherit(climb(tree)), {}, {}, tree.size()};
    const HostVector<u64> length = job_.tally({&hierarchy.node.primary}, tree.size());
    const HostVector<u64> totalLength = totalsOf(tree, length);
    hierarchy.branches = branchesOf(tree, totalLength, peaks);
    const Buffer<u8> leafPeaks = peaksOfLeaves(tree);
    hierarchy.isPeak = job_.domain.keepEach<u8>([&](Index page) {
        return markLeafPeaks(graph_.peakParticles[page].load(), graph_.peakOf[page].load(), leafPeaks);
    });

    job_.enter(Stage::write);
    if (job_.writes()) {
        const auto nodes = recordsOf(tree, peaks, length, totalLength, job_.physics.grid, graph_.densityUnit);
        const Ranks& ranks = job_.domain.ranks;
        const RowRange own = cutOf(job_.request.sink, ranks).rowsWrittenBy(nodes.size(), ranks.rank());
        writeNodes(job_.request.sink, {{nodes.data() + own.first, own.size()}, nodes.size()}, job_.options);
    }
    if (job_.options.particles) {
        writeParticleDensities(job_, graph_.density, graph_.densityUnit);
        writeParticleNodes(job_, hierarchy.node);
    }
    return hierarchy;
}

}  // namespace isohalo::BACKEND
