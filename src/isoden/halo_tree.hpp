#pragma once

#include <span>

#include "isoden/mergers.hpp"
#include "isoden/node_record.hpp"

namespace isohalo {

/// The genuine halos, in postorder: node n has the nodes [firstBelow[n], n] under it.
struct HaloTree {
    HostVector<Index> parent;     ///< kNone at a root
    HostVector<DensityKey> join;  ///< the particle at which a node joins its parent; of density -1 at a root
    HostVector<Index> peak;       ///< the node's highest peak
    HostVector<Index> firstBelow;
    HostVector<Index> origin;      ///< the halo that the node began as
    HostVector<Index> nodeOfPeak;  ///< the first node that a peak belongs to, or kNone

    [[nodiscard]] Index size() const { return static_cast<Index>(parent.size()); }
    [[nodiscard]] bool isLeaf(Index node) const { return firstBelow[node] == node; }
    /// Each node's last child, or for a leaf the leaf itself.
    [[nodiscard]] HostVector<Index> lastChildren() const {
        return tabulateOnHost<Index>(size(), [this](Index node) { return isLeaf(node) ? node : node - 1; });
    }
};

HaloTree treeOf(const Mergers& mergers, std::span<const Saddle> saddles);

/// The peaks and saddles of several groups, group by group. A saddle counts its peaks from the first of its group.
struct GroupPeaks {
    Peaks peaks;
    HostVector<Saddle> saddles;
    std::vector<Index> firstPeak, firstSaddle;  ///< of each group, and the end
};

/// One tree after another. The halos of a group are numbered from twice its first peak.
struct Forest : HaloTree {
    std::vector<Index> firstNode;  ///< of each group, and the end
};

/// Merges the peaks of each group apart, on the host's threads.
Forest growForest(const GroupPeaks& groups, const NoiseRule& rule);

/// Each halo's own value plus those of all under it.
HostVector<u64> totalsOf(const HaloTree& tree, HostVector<u64> own);

/// For each leaf, the last node of its branch.
HostVector<Index> branchEnds(const HaloTree& tree, std::span<const u64> totalLength);

/// The tree's rows. `length` has each node's own particles, and `densityUnit` is that of the peaks' keys.
HostVector<NodeRecord> recordsOf(const HaloTree& tree, std::span<const DensityKey> peaks, std::span<const u64> length,
                                 std::span<const u64> totalLength, const Grid& grid, double densityUnit);

}  // namespace isohalo
