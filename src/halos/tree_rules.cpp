#include "halos/tree_rules.hpp"

#include "isoden/density_rule.hpp"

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

}  // namespace

double contrastOf(const FinderOptions& options) {
    if (options.noiseTest == NoiseTest::bound) return 0;
    return DensityRule::contrast(options.sigma, options.nKern, options.density == DensityKind::phase);
}

std::vector<Index> setsThatBind(const Particles& particles, const ParticleSets& sets, Physics physics) {
    if (sets.count() == 0) return {};
    physics.minBound = kLeastBound;
    const BoundSets bound = unbind(particles, sets, physics);
    std::vector<Index> binding;
    for (Index set = 0; set < bound.count(); ++set) {
        if (bound.size(set) > 0) binding.push_back(set);
    }
    return binding;
}

std::vector<u8> passesByBinding(const HaloTree& halos, std::span<const u64> size, const BindingTest& test) {
    std::vector<Verdict> verdict(halos.size(), Verdict::open);
    for (std::vector<Index> ready; !(ready = nextToTest(halos, size, verdict)).empty();) {
        std::vector<Index> setOf(halos.size(), kNone);
        for (Index set = 0; set < ready.size(); ++set) {
            setOf[ready[set]] = set;
            verdict[ready[set]] = Verdict::failed;
        }
        for (Index halo = halos.size(); halo-- > 0;) {
            if (setOf[halo] == kNone && halos.parent[halo] != kNone) setOf[halo] = setOf[halos.parent[halo]];
        }
        for (const Index set : test(setOf, static_cast<Index>(ready.size()))) verdict[ready[set]] = Verdict::genuine;
    }
    std::vector<u8> passes(2 * halos.nodeOfPeak.size());
    for (Index halo = 0; halo < halos.size(); ++halo)
        passes[halos.origin[halo]] = verdict[halo] == Verdict::genuine ? 1 : 0;
    return passes;
}

Branches branchesOf(const HaloTree& tree, std::span<const u64> totalLength, std::span<const DensityKey> peaks) {
    const HostVector<Index> last = branchEnds(tree, totalLength);
    return std::make_shared<HostVector<BranchOfLeaf>>(tabulateOnHost<BranchOfLeaf>(tree.size(), [&](Index node) {
        return BranchOfLeaf{tree.firstBelow[last[node]], last[node], peaks[tree.peak[node]].density};
    }));
}

Buffer<u8> peaksOfLeaves(const HaloTree& tree) {
    HostVector<u8> startsLeaf(tree.nodeOfPeak.size(), 0);
    forEachOnHost(tree.size(), [&](Index node) {
        if (tree.isLeaf(node)) startsLeaf[tree.peak[node]] = 1;
    });
    return upload(startsLeaf);
}

}  // namespace isohalo::BACKEND
