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

/// For each member, the one whose node it takes: itself, or for a secondary particle its nearest primary within `reach`
/// squared steps. That primary gave it its group, so it is among the members.
Buffer<Index> anchorsOf(const Members& members, float reach, bool idsRepeat);

/// Uses up the members' densities and link radii, and fills `node` and `isPeak`. Where `isPeak` is present already,
/// only the peaks that it flags keep it. `anchors` is absent where all members are primary.
GroupTrees growGroupTrees(Members& members, const Buffer<Index>& anchors, const TreeRule& rule);

/// Each member's node, counted from the first of its group.
Buffer<Index> nodesWithinGroups(const Members& members, const GroupTrees& trees);

}  // namespace isohalo::BACKEND
