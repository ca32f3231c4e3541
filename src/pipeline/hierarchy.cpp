#include "pipeline/hierarchy.hpp"

#include <algorithm>

#include "core/stopwatch.hpp"
#include "isoden/climb.hpp"
#include "pipeline/particle_columns.hpp"
#include "pipeline/tables.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr Index kLeastBound = 10;
constexpr u64 kMostTested = 1000;

enum class Verdict : u8 { failed, open, genuine };

/// Settles what size alone can, and returns the halos that are ready to be tested: those whose children all failed.
std::vector<Index> nextToTest(const HaloTree& halos, std::span<const u64> size, std::vector<Verdict>& verdict) {
    std::vector<Verdict> below(halos.size(), Verdict::failed);
    std::vector<Index> ready;
    for (Index halo = 0; halo < halos.size(); ++halo) {
        if (verdict[halo] == Verdict::open) {
            if (below[halo] == Verdict::genuine || size[halo] > kMostTested) {
                verdict[halo] = Verdict::genuine;
            } else if (size[halo] < kLeastBound) {
                verdict[halo] = Verdict::failed;
            } else if (below[halo] == Verdict::failed) {
                ready.push_back(halo);
            }
        }
        const Index parent = halos.parent[halo];
        if (parent != kNone) below[parent] = std::max(below[parent], verdict[halo]);
    }
    return ready;
}

/// Whether enough of each set stays bound.
std::vector<u8> staysBound(Job& job, const Labels& sets, Index count) {
    MemberExchange exchange(job, {job.primaries, job.secondaries, sets, count, {}});
    Physics physics = job.physics;
    physics.minBound = kLeastBound;
    std::vector<Index> bySlot;
    for (Index batch = 0; batch < exchange.placement().batchesPerRank; ++batch) {
        const Members members = exchange.receive(batch);
        if (members.groups.count() == 0) continue;
        const BoundSets bound =
            unbind(members.particles, {sequence(members.groups.items()), members.groups.hostStart()}, physics);
        for (Index set = 0; set < bound.count(); ++set) bySlot.push_back(bound.size(set));
    }
    bySlot = job.domain.replicate(std::move(bySlot));
    std::vector<u8> stays;
    for (const Index slot : exchange.placement().slotOfSet) stays.push_back(bySlot[slot] >= kLeastBound ? 1 : 0);
    return stays;
}

Buffer<u8> markLeafPeaks(const Buffer<Index>& peakParticles, const Buffer<Index>& peakOf,
                         const Buffer<u8>& startsLeaf) {
    Buffer<u8> marks = filled<u8>(peakOf.size(), 0);
    scatter(gather(startsLeaf, gather(peakOf, peakParticles)), peakParticles, marks);
    return marks;
}

Branches branchesOf(const HaloTree& tree, std::span<const u64> totalLength, std::span<const DensityKey> peaks) {
    const HostVector<Index> last = branchEnds(tree, totalLength);
    return {upload(tabulateOnHost<Index>(tree.size(), [&](Index node) { return tree.firstBelow[last[node]]; })),
            upload(last),
            upload(tabulateOnHost<double>(tree.size(), [&](Index node) { return peaks[tree.peak[node]].density; }))};
}

}  // namespace

HierarchyBuilder::HierarchyBuilder(Job& job, PeakGraph graph) : job_(job), graph_(std::move(graph)) {
    const FinderOptions& options = job.options;
    // The binding test needs the back end, so for it the thread only lists all halos.
    const double contrast =
        options.noiseTest == NoiseTest::bound
            ? 0
            : DensityRule::contrast(options.sigma, options.nKern, options.density == DensityKind::phase);
    mergers_ = std::async(std::launch::async, [this, contrast] {
        const std::chrono::microseconds start = processorTime();
        Mergers mergers = mergePeaks(graph_.peaks, graph_.saddles, {contrast});
        threadTime_ = processorTime() - start;
        return mergers;
    });
}

Paged<Index> HierarchyBuilder::climb(const HaloTree& tree) const {
    const HeavyPaths paths(tree);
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
    std::vector<Verdict> verdict(halos.size(), Verdict::open);
    for (std::vector<Index> ready; !(ready = nextToTest(halos, size, verdict)).empty();) {
        std::vector<Index> setOf(halos.size(), kNone);
        for (Index set = 0; set < ready.size(); ++set) setOf[ready[set]] = set;
        for (Index halo = halos.size(); halo-- > 0;) {
            if (setOf[halo] == kNone && halos.parent[halo] != kNone) setOf[halo] = setOf[halos.parent[halo]];
        }
        const Buffer<Index> table = upload(setOf);
        const Labels sets{job_.domain.keepEach<Index>([&](Index page) { return gather(table, haloOf[page].load()); }),
                          Paged<Index>(job_.domain.pages())};
        const std::vector<u8> stays = staysBound(job_, sets, static_cast<Index>(ready.size()));
        for (Index set = 0; set < ready.size(); ++set)
            verdict[ready[set]] = stays[set] != 0 ? Verdict::genuine : Verdict::failed;
    }
    std::vector<u8> passes(halos.size());
    for (Index halo = 0; halo < halos.size(); ++halo)
        passes[halos.origin[halo]] = verdict[halo] == Verdict::genuine ? 1 : 0;
    return passes;
}

Hierarchy HierarchyBuilder::finish() {
    HaloTree tree = treeOf(mergers_.get(), graph_.saddles);
    if (job_.options.noiseTest == NoiseTest::bound) {
        const std::vector<u8> passes = testBinding(tree);
        tree = treeOf(mergePeaks(graph_.peaks, graph_.saddles, {0, passes}), graph_.saddles);
    }
    graph_.saddles = HostVector<Saddle>();
    const std::span<const DensityKey> peaks(graph_.peaks.key.data(), graph_.peaks.key.size());

    Hierarchy hierarchy{{job_.inherit(climb(tree)), {}}, {}, tree.size()};
    const HostVector<u64> length = job_.tally({&hierarchy.labels.node.primary}, tree.size());
    const HostVector<u64> totalLength = totalsOf(tree, length);
    hierarchy.branches = branchesOf(tree, totalLength, peaks);
    HostVector<u8> startsLeaf(peaks.size(), 0);
    forEachOnHost(tree.size(), [&](Index node) {
        if (tree.isLeaf(node)) startsLeaf[tree.peak[node]] = 1;
    });
    const Buffer<u8> leafPeaks = upload(startsLeaf);
    hierarchy.labels.isPeak = job_.domain.keepEach<u8>([&](Index page) {
        return markLeafPeaks(graph_.peakParticles[page].load(), graph_.peakOf[page].load(), leafPeaks);
    });

    job_.enter(Stage::write);
    if (job_.writes()) {
        const auto nodes = recordsOf(tree, peaks, length, totalLength, job_.physics.grid, graph_.densityUnit);
        writeNodes(job_.request.sink, {nodes.data(), nodes.size()}, job_.options);
    }
    if (job_.options.particles) {
        writeParticleDensities(job_, graph_.density, graph_.densityUnit);
        writeParticleNodes(job_, hierarchy.labels.node);
    }
    return hierarchy;
}

}  // namespace isohalo::BACKEND
