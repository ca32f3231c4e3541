#include "halos/candidates.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace isohalo::BACKEND {
namespace {

struct NodeRange {
    Index firstNode, lastNode;
    Index parent;  ///< the smallest region that holds it, or kNone
};

/// The members of one group whose nodes are in a range.
struct Region : NodeRange {
    Index group;
    Index peak;  ///< a member
    float peakDensity;
};

struct LeafPeak {
    Index group, member, leaf;
};

/// The regions of all peaks, by group, and each before those that it holds.
HostVector<Region> listRegions(const Members& members, const Segments& groups, const Branches& branches) {
    const Buffer<Index> flagged = selectFlagged(members.isPeak);
    const HostVector<LeafPeak> peaks = downloadLong(
        tabulate<LeafPeak>(flagged.size(), [peak = flagged.data(), node = members.node.data(), start = groups.start(),
                                            count = groups.count()] DEVICE(Index k) {
            const Index group = partitionPoint(0, count, [&](Index g) { return start[g + 1] <= peak[k]; });
            return LeafPeak{group, peak[k], node[peak[k]]};
        }));
    HostVector<Region> regions = tabulateOnHost<Region>(peaks.size(), [&](Index k) {
        const BranchOfLeaf& branch = (*branches)[peaks[k].leaf];
        return Region{{branch.firstNode, branch.lastNode, kNone}, peaks[k].group, peaks[k].member, branch.peakDensity};
    });
    sortOnHost(regions, [](const Region& a, const Region& b) {
        return std::tie(a.group, a.firstNode, b.lastNode) < std::tie(b.group, b.firstNode, a.lastNode);
    });
    for (Index r = 1; r < regions.size(); ++r) {
        Index outer = regions[r - 1].group == regions[r].group ? r - 1 : kNone;
        while (outer != kNone && regions[outer].lastNode < regions[r].lastNode) outer = regions[outer].parent;
        regions[r].parent = outer;
    }
    return regions;
}

/// For each member the smallest region that holds it, or kNone.
Buffer<Index> innermostRegions(const Members& members, const Segments& groups, const HostVector<Region>& regions) {
    if (regions.empty()) return filled<Index>(groups.items(), 0xff);
    std::vector<Index> firstOfGroup(groups.count() + 1, 0);
    for (const Region& region : regions) ++firstOfGroup[region.group + 1];
    std::partial_sum(firstOfGroup.begin(), firstOfGroup.end(), firstOfGroup.begin());
    const Buffer<Index> firsts = upload(firstOfGroup);
    const Buffer<NodeRange> onDevice =
        upload(tabulateOnHost<NodeRange>(regions.size(), [&](Index r) -> const NodeRange& { return regions[r]; }));
    Buffer<Index> labels(groups.items());
    forEachItem(groups, [nodes = members.node.data(), region = onDevice.data(), first = firsts.data(),
                         label = labels.data()] DEVICE(Index group, Index i) {
        const Index node = nodes[i];
        const Index after =
            partitionPoint(first[group], first[group + 1], [&](Index r) { return region[r].firstNode <= node; });
        Index found = node != kNone && after > first[group] ? after - 1 : kNone;
        while (found != kNone && region[found].lastNode < node) found = region[found].parent;
        label[i] = found;
    });
    return labels;
}

std::vector<Index> regionSizes(const HostVector<Region>& regions, const Buffer<Index>& labels) {
    if (regions.empty()) return {};
    const Buffer<u32> own = filled<u32>(regions.size(), 0);
    countLabels(labels, own);
    std::vector<Index> sizes = download(own);
    for (std::size_t r = regions.size(); r-- > 0;) {
        if (regions[r].parent != kNone) sizes[regions[r].parent] += sizes[r];
    }
    return sizes;
}

/// For each group its largest region, or kNone. Of equal ones, that with the denser peak.
std::vector<Index> largestRegions(const HostVector<Region>& regions, const std::vector<Index>& sizes,
                                  Index groupCount) {
    std::vector<Index> largest(groupCount, kNone);
    for (Index r = 0; r < regions.size(); ++r) {
        Index& best = largest[regions[r].group];
        if (best == kNone || std::tie(sizes[r], regions[r].peakDensity, regions[best].peak) >
                                 std::tie(sizes[best], regions[best].peakDensity, regions[r].peak))
            best = r;
    }
    return largest;
}

/// Candidates with the groups first, and each before those that it holds.
struct Nesting {
    HostVector<Candidate> all;
    std::vector<Index> ofRegion;  ///< its own candidate, or the smallest that holds it
};

Nesting nest(const HostVector<Region>& regions, const std::vector<Index>& sizes, const Segments& groups,
             i64 leastSize) {
    Nesting nesting{{}, std::vector<Index>(regions.size())};
    nesting.all.reserve(groups.count() + regions.size());
    const std::vector<Index> largest = largestRegions(regions, sizes, groups.count());
    for (Index g = 0; g < groups.count(); ++g)
        nesting.all.push_back({g, kNone, groups.size(g), largest[g] == kNone ? kNone : regions[largest[g]].peak});
    for (Index r = 0; r < regions.size(); ++r) {
        const Region& region = regions[r];
        const Index outer = region.parent == kNone ? region.group : nesting.ofRegion[region.parent];
        const bool isKept = r != largest[region.group] && sizes[r] >= leastSize;
        nesting.ofRegion[r] = isKept ? static_cast<Index>(nesting.all.size()) : outer;
        if (isKept) nesting.all.push_back({region.group, outer, sizes[r], region.peak});
    }
    return nesting;
}

/// Fills in the candidates by round, and returns the new number of each.
std::vector<Index> numberByRound(std::span<const Candidate> all, Candidates& candidates) {
    const HostVector<Index> depths = tabulateOnHost<Index>(all.size(), [&](Index c) {
        Index depth = 0;
        for (Index outer = all[c].parent; outer != kNone; outer = all[outer].parent) ++depth;
        return depth;
    });
    const Index deepest = *std::max_element(depths.begin(), depths.end());
    candidates.roundStart.assign(deepest + 2, 0);
    for (const Index depth : depths) ++candidates.roundStart[deepest - depth + 1];
    std::partial_sum(candidates.roundStart.begin(), candidates.roundStart.end(), candidates.roundStart.begin());
    std::vector<Index> next = candidates.roundStart;
    std::vector<Index> number(all.size());
    for (std::size_t c = 0; c < all.size(); ++c) number[c] = next[deepest - depths[c]]++;
    candidates.all.resize(all.size());
    for (std::size_t c = 0; c < all.size(); ++c) {
        Candidate& placed = candidates.all[number[c]] = all[c];
        if (placed.parent != kNone) placed.parent = number[placed.parent];
    }
    return number;
}

}  // namespace

Candidates findCandidates(Members& members, const Branches& branches, i64 leastSize) {
    const Segments& groups = members.groups;
    const HostVector<Region> regions = listRegions(members, groups, branches);
    Candidates candidates{{}, {}, innermostRegions(members, groups, regions)};
    members.node = {};
    members.isPeak = {};
    Nesting nesting = nest(regions, regionSizes(regions, candidates.innermost), groups, leastSize);
    const std::vector<Index> number = numberByRound(nesting.all, candidates);
    for (Index& candidate : nesting.ofRegion) candidate = number[candidate];
    const Buffer<Index> ofRegion = upload(nesting.ofRegion);
    forEachItem(groups,
                [label = candidates.innermost.data(), candidate = ofRegion.data(), firstGroup = number[0]] DEVICE(
                    Index group, Index i) { label[i] = label[i] == kNone ? firstGroup + group : candidate[label[i]]; });
    return candidates;
}

Candidates arrangeCandidates(HostVector<Candidate> all, const Buffer<Index>& innermost) {
    const Buffer<u32> counts = filled<u32>(all.size(), 0);
    countLabels(innermost, counts);
    const std::vector<u32> own = download(counts);
    for (std::size_t c = 0; c < all.size(); ++c) all[c].size = own[c];
    Candidates candidates;
    candidates.innermost = gather(upload(numberByRound(all, candidates)), innermost);
    for (const Candidate& inner : candidates.all) {
        if (inner.parent != kNone) candidates.all[inner.parent].size += inner.size;
    }
    return candidates;
}

}  // namespace isohalo::BACKEND
