#include "halos/group_trees.hpp"

#include "halos/tree_rules.hpp"
#include "isoden/climb.hpp"
#include "isoden/group_peaks.hpp"

namespace isohalo::BACKEND {
namespace {

/// The node of each primary member, and kNone for the others.
Buffer<Index> climbForest(const HaloTree& forest, const GroupSlopes& slopes, Index members, bool idsRepeat) {
    Buffer<Index> nodes = filled<Index>(members, 0xff);
    if (!slopes.member.empty())
        scatter(HeavyPaths(forest, idsRepeat).climb(slopes.peakOf, slopes.keys()), slopes.member, nodes);
    return nodes;
}

HostVector<u64> lengthsOf(const HaloTree& forest, const Buffer<Index>& nodes) {
    if (forest.size() == 0) return {};
    const Buffer<u32> counts = filled<u32>(forest.size(), 0);
    countLabels(nodes, counts);
    const HostVector<u32> own = downloadLong(counts);
    return {own.begin(), own.end()};
}

std::vector<u8> testBinding(const HaloTree& halos, const GroupSlopes& slopes, const Members& members,
                            const TreeRule& rule) {
    const Buffer<Index> haloOf = climbForest(halos, slopes, members.particles.count(), rule.idsRepeat);
    const HostVector<u64> size = totalsOf(halos, lengthsOf(halos, haloOf));
    return passesByBinding(halos, size, [&](const std::vector<Index>& setOfHalo, Index count) {
        const Buffer<Index> labels = relabel(haloOf, upload(setOfHalo));
        const Buffer<Index> chosen = selectLabelled(labels);
        return setsThatBind(members.particles, ParticleSets::byLabel(gather(labels, chosen), chosen, count),
                            rule.physics);
    });
}

Buffer<u8> flagLeafPeaks(const Members& members, const GroupSlopes& slopes, const Buffer<u8>& startsLeaf) {
    Buffer<u8> flags = filled<u8>(members.particles.count(), 0);
    forEach(startsLeaf.size(), [member = slopes.peakMember.data(), isLeaf = startsLeaf.data(),
                                allowed = members.isPeak.data(), flag = flags.data()] DEVICE(Index peak) {
        flag[member[peak]] = isLeaf[peak] != 0 && (allowed == nullptr || allowed[member[peak]] != 0);
    });
    return flags;
}

}  // namespace

GroupTrees growGroupTrees(Members& members, const Buffer<Index>& anchors, const TreeRule& rule) {
    const GroupSlopes slopes = findGroupPeaks(members.particles, members.groups, members.curve, members.density,
                                              members.linkRadius, rule.physics.grid.aspect, rule.idsRepeat);
    members.density = members.linkRadius = {};
    Forest forest = growForest(slopes.groups, {contrastOf(rule.options)});
    if (rule.options.noiseTest == NoiseTest::bound) {
        const std::vector<u8> passes = testBinding(forest, slopes, members, rule);
        forest = growForest(slopes.groups, {0, passes});
    }
    members.node = climbForest(forest, slopes, members.particles.count(), rule.idsRepeat);
    const HostVector<u64> length = lengthsOf(forest, members.node);
    const HostVector<u64> totalLength = totalsOf(forest, length);
    if (!anchors.empty()) members.node = relabel(anchors, members.node);
    members.isPeak = flagLeafPeaks(members, slopes, peaksOfLeaves(forest));

    const std::span<const DensityKey> peaks = viewOf(slopes.groups.peaks).key;
    GroupTrees trees{branchesOf(forest, totalLength, peaks),
                     recordsOf(forest, peaks, length, totalLength, rule.physics.grid, rule.densityUnit),
                     forest.firstNode, peaks.size()};
    forEachOnHost(members.groups.count(), [&](Index g) {
        for (Index node = trees.firstNode[g]; node < trees.firstNode[g + 1]; ++node) {
            if (trees.nodes[node].parent >= 0) trees.nodes[node].parent -= trees.firstNode[g];
        }
    });
    return trees;
}

Buffer<Index> nodesWithinGroups(const Members& members, const GroupTrees& trees) {
    const Buffer<Index> firstNode = upload(trees.firstNode);
    Buffer<Index> within(members.node.size());
    forEachItem(members.groups,
                [node = members.node.data(), first = firstNode.data(), out = within.data()] DEVICE(Index g, Index i) {
                    out[i] = node[i] == kNone ? Index{kNone} : node[i] - first[g];
                });
    return within;
}

}  // namespace isohalo::BACKEND
