#include "pipeline/hierarchy.hpp"

#include <algorithm>
#include <numeric>

#include "isoden/climb.hpp"
#include "isoden/table.hpp"
#include "pipeline/particle_table.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr Index kLeastBound = 10;
constexpr u64 kMostTested = 1000;

enum class Verdict : u8 { failed, open, genuine };

/// Settles what size alone can, and returns the halos that are ready to be tested: those whose children all failed.
std::vector<Index> nextToTest(const Forest& halos, const std::vector<u64>& size, std::vector<Verdict>& verdict) {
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
    MemberMail mail(job, {job.primaries, job.secondaries, sets, count, {}});
    std::vector<Index> bySlot;
    for (Index batch = 0; batch < mail.placement().batchesPerRank; ++batch) {
        const Members members = mail.receive(batch).members;
        const std::vector<Index> start = download(members.groupStart);
        std::vector<Range> ranges;
        for (std::size_t i = 0; i + 1 < start.size(); ++i) ranges.push_back({start[i], start[i + 1]});
        if (ranges.empty()) continue;
        const std::vector<Index> bound =
            boundCounts(members.particles, sequence(start.back()), ranges, job.physics, kLeastBound);
        bySlot.insert(bySlot.end(), bound.begin(), bound.end());
    }
    bySlot = job.team.pool(std::move(bySlot));
    std::vector<u8> stays;
    for (const Index slot : mail.placement().slotOfSet) stays.push_back(bySlot[slot] >= kLeastBound ? 1 : 0);
    return stays;
}

Buffer<u8> markLeafPeaks(const Buffer<Index>& summits, const Buffer<Index>& peakOf, const Buffer<u8>& startsLeaf) {
    Buffer<u8> marks = filled<u8>(peakOf.size(), 0);
    scatter(gather(startsLeaf, gather(peakOf, summits)), summits, marks);
    return marks;
}

Branches branchesOf(const HaloTree& tree, const std::vector<u64>& totalLength, const std::vector<Height>& peaks) {
    const std::vector<Index> last = branchEnds(tree, totalLength);
    std::vector<Index> first;
    std::vector<double> peakDensity;
    for (const Index node : last) first.push_back(tree.firstBelow[node]);
    for (const Index peak : tree.peak) peakDensity.push_back(peaks[peak].density);
    return {upload(first), upload(last), upload(peakDensity)};
}

}  // namespace

HierarchyBuilder::HierarchyBuilder(Job& job, Terrain terrain) : job_(job), terrain_(std::move(terrain)) {
    tree_ = std::async(std::launch::async, [this] {
        const auto start = std::chrono::steady_clock::now();
        HaloTree tree = grow();
        threadTime_ = std::chrono::duration_cast<std::chrono::microseconds>(std::chrono::steady_clock::now() - start);
        return tree;
    });
}

HaloTree HierarchyBuilder::grow() {
    const FinderOptions& options = job_.options;
    const auto peaks = static_cast<Index>(terrain_.peaks.height.size());
    Forest halos = mergeHalos(peaks, std::move(terrain_.saddles));
    if (options.noiseTest == NoiseTest::bound) {
        halos_ = std::move(halos);
        return {};
    }
    const double contrast = DensityRule::contrast(options.sigma, options.nKern, options.density == DensityKind::phase);
    return keepGenuine(halos, peaks, testContrast(halos, terrain_.peaks, contrast));
}

Paged<Index> HierarchyBuilder::climb(const Forest& forest, std::span<const Index> startOfPeak) const {
    const Ladders ladders(forest, startOfPeak);
    return job_.team.keepEach<Index>([&](Index page) {
        const Points points = job_.primaries[page].points();
        const Buffer<float> density = terrain_.density[page].load();
        const Buffer<u64> id = terrain_.id[page].load();
        return ladders.climb(terrain_.peakOf[page].load(), {density.data(), points.view(), id.data()});
    });
}

std::vector<u8> HierarchyBuilder::testBinding(const Forest& halos) const {
    std::vector<Index> ownHalo(terrain_.peaks.height.size());
    std::iota(ownHalo.begin(), ownHalo.end(), 0);
    const Paged<Index> haloOf = climb(halos, ownHalo);
    const std::vector<u64> size = totalsOf(halos, job_.tally({&haloOf}, halos.size()));
    std::vector<Verdict> verdict(halos.size(), Verdict::open);
    for (std::vector<Index> ready; !(ready = nextToTest(halos, size, verdict)).empty();) {
        std::vector<Index> setOf(halos.size(), kNone);
        for (Index set = 0; set < ready.size(); ++set) setOf[ready[set]] = set;
        for (Index halo = halos.size(); halo-- > 0;) {
            if (setOf[halo] == kNone && halos.parent[halo] != kNone) setOf[halo] = setOf[halos.parent[halo]];
        }
        const Buffer<Index> table = upload(setOf);
        const Labels sets{job_.team.keepEach<Index>([&](Index page) { return gather(table, haloOf[page].load()); }),
                          Paged<Index>(job_.team.pages())};
        const std::vector<u8> stays = staysBound(job_, sets, static_cast<Index>(ready.size()));
        for (Index set = 0; set < ready.size(); ++set)
            verdict[ready[set]] = stays[set] != 0 ? Verdict::genuine : Verdict::failed;
    }
    std::vector<u8> passes;
    for (const Verdict one : verdict) passes.push_back(one == Verdict::genuine ? 1 : 0);
    return passes;
}

Hierarchy HierarchyBuilder::finish() {
    HaloTree tree = tree_.get();
    const auto peaks = static_cast<Index>(terrain_.peaks.height.size());
    if (job_.options.noiseTest == NoiseTest::bound) tree = keepGenuine(halos_, peaks, testBinding(halos_));

    Hierarchy hierarchy{{job_.inherit(climb(tree, tree.nodeOfPeak)), {}}, {}, tree.size()};
    const std::vector<u64> length = job_.tally({&hierarchy.labels.node.primary}, tree.size());
    const std::vector<u64> totalLength = totalsOf(tree, length);
    hierarchy.branches = branchesOf(tree, totalLength, terrain_.peaks.height);
    std::vector<u8> startsLeaf(peaks);
    for (Index node = 0; node < tree.size(); ++node) startsLeaf[tree.peak[node]] |= tree.isLeaf(node) ? 1 : 0;
    const Buffer<u8> leafPeaks = upload(startsLeaf);
    hierarchy.labels.isPeak = job_.team.keepEach<u8>([&](Index page) {
        return markLeafPeaks(terrain_.summits[page].load(), terrain_.peakOf[page].load(), leafPeaks);
    });

    job_.enter(Stage::write);
    const bool phase = job_.options.density == DensityKind::phase;
    if (job_.writes())
        writeHaloTree(job_.request.sink, {tree, terrain_.peaks.height, length, totalLength, job_.physics.grid,
                                          terrain_.densityUnit, phase});
    if (job_.options.particles) {
        writeParticleDensities(job_, terrain_.density, terrain_.densityUnit);
        writeParticleNodes(job_, hierarchy.labels.node);
    }
    return hierarchy;
}

}  // namespace isohalo::BACKEND
