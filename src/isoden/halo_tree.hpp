// The sequential half of IsoDen, on the host: from peaks and saddles to the tree of genuine halos.
#pragma once

#include <span>
#include <vector>

#include "isoden/peaks.hpp"

namespace isohalo {

/// Halos that merge as the density falls. Children come before their parents.
struct Forest {
    std::vector<Index> parent;  ///< kNone at a root
    std::vector<Height> join;   ///< the particle at which it joins its parent; of density -1 at a root
    std::vector<Index> peak;    ///< its highest

    [[nodiscard]] Index size() const { return static_cast<Index>(parent.size()); }
    Index add(Index highestPeak);
};

/// Every halo, tentative or not: first one for each peak, then one for each particle at which some overlap. Peaks
/// are numbered from the densest down.
Forest mergeHalos(Index peakCount, std::vector<Saddle> saddles);

/// Which halos stand out from the noise where they end.
std::vector<u8> testContrast(const Forest& halos, const Peaks& peaks, double contrast);

/// The genuine halos, in postorder: node n has the nodes [firstBelow[n], n] under it.
struct HaloTree : Forest {
    std::vector<Index> firstBelow;
    std::vector<Index> nodeOfPeak;  ///< the first node that a peak belongs to, or kNone

    [[nodiscard]] bool isLeaf(Index node) const { return firstBelow[node] == node; }
};

/// `passes` is read only for halos that are still tentative at their end.
HaloTree keepGenuine(const Forest& halos, Index peakCount, std::span<const u8> passes);

/// Each halo's own value plus those of all under it.
std::vector<u64> totalsOf(const Forest& forest, std::vector<u64> own);

/// For each leaf, the last node of its branch.
std::vector<Index> branchEnds(const HaloTree& tree, std::span<const u64> totalLength);

}  // namespace isohalo
