#pragma once

#include "domain/scratch_file.hpp"
#include "pipeline/setup.hpp"
#include "ranks/transport.hpp"
#include "stream/passes.hpp"
#include "stream/tasks.hpp"

namespace isohalo::BACKEND {

/// What the passes for groups share.
struct GroupSearch {
    InputPasses& passes;
    const Setup& setup;
    const StreamPlan& plan;
    const RunOptions& run;
    Transport& transport;
    ScratchFile& scratch;  ///< one for all passes, since fresh pages of a file cost more than writing them
};

struct LocatedGroups {
    Lattice lattice;           ///< a box and its neighbours hold all that can change a group's members in it
    std::vector<Task> groups;  ///< whole ones
    u64 linked = 0;            ///< the particles that this rank linked
};

/// Collective. The sets of friends that have a member in one of the heavy parts and may be among the top groups. Which
/// those are depends neither on the budget nor on the ranks.
LocatedGroups locateGroups(const std::vector<u64>& heavyParts, const GroupSearch& search);

}  // namespace isohalo::BACKEND
