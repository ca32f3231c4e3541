// The sequential half of IsoDen, on the host: from peaks and saddles to the tree of genuine halos.
#pragma once

#include <span>
#include <vector>

#include "isoden/peaks.hpp"

namespace isohalo {

/// The genuine halos, in postorder: node n has the nodes [firstBelow[n], n] under it.
struct HaloTree {
    HostVector<Index> parent;  ///< kNone at a root
    HostVector<Height> join;   ///< the particle at which it joins its parent; of density -1 at a root
    HostVector<Index> peak;    ///< its highest
    HostVector<Index> firstBelow;
    /// The halo that each node began as. Tentative ones count too: first one for each peak, from the densest down,
    /// and then one for each particle at which some overlap.
    HostVector<Index> origin;
    HostVector<Index> nodeOfPeak;  ///< the first node that a peak belongs to, or kNone

    [[nodiscard]] Index size() const { return static_cast<Index>(parent.size()); }
    [[nodiscard]] bool isLeaf(Index node) const { return firstBelow[node] == node; }
    /// A leaf is its own.
    [[nodiscard]] HostVector<Index> lastChildren() const {
        return tabulateOnHost<Index>(size(), [this](Index node) { return isLeaf(node) ? node : node - 1; });
    }
};

/// For a serial pass over the tree, where the condition is a coin toss and a branch would be mispredicted.
inline Index choose(bool condition, Index yes, Index no) { return no ^ ((yes ^ no) & (0 - Index{condition})); }

/// Says whether a tentative halo is genuine where it ends: at an overlap, or else at its least dense member.
struct NoiseRule {
    double contrast = 0;           ///< by which its peak must be denser than that; with 0, every halo passes
    std::span<const u8> passes{};  ///< by halo, in place of the contrast
};

/// `saddles` run from the densest down.
HaloTree growTree(const Peaks& peaks, std::span<const Saddle> saddles, const NoiseRule& rule);

/// Each halo's own value plus those of all under it.
std::vector<u64> totalsOf(const HaloTree& tree, std::vector<u64> own);

/// For each leaf, the last node of its branch.
std::vector<Index> branchEnds(const HaloTree& tree, std::span<const u64> totalLength);

}  // namespace isohalo
