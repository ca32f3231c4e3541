// --halo-tree groups: each group's own halo tree, made from its members alone.
#pragma once

#include "core/physics.hpp"
#include "halos/members.hpp"
#include "isoden/node_record.hpp"
#include "isohalo/options.hpp"

namespace isohalo::BACKEND {

struct TreeRule {
    const FinderOptions& options;
    const Physics& physics;
    double densityUnit;
    bool idsRepeat;
};

struct GroupTrees {
    Branches branches;
    HostVector<NodeRecord> nodes;  ///< group by group
    std::vector<Index> firstNode;  ///< of each group, and the end
    u64 peaks = 0;
};

/// Uses up the members' densities and link radii, and fills `node` and `isPeak`. Where `isPeak` is present already,
/// only the peaks that it flags keep it. A member takes the node of its anchor; `anchors` is absent where all
/// members are of the peak types.
GroupTrees growGroupTrees(Members& members, const Buffer<Index>& anchors, const TreeRule& rule);

/// Each member's node, counted from the first of its group.
Buffer<Index> nodesWithinGroups(const Members& members, const GroupTrees& trees);

}  // namespace isohalo::BACKEND
