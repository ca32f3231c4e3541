#pragma once

#include "pipeline/setup.hpp"
#include "ranks/transport.hpp"
#include "stream/passes.hpp"
#include "stream/top_groups.hpp"

namespace isohalo::BACKEND {

/// Collective. Gives the first rank's `top` every group of `fof` that has a member in one of the heavy parts. Which
/// groups those are depends neither on the budget nor on the ranks.
void findGroupsAround(const std::vector<u64>& heavyParts, Passes& passes, const Setup& setup, const StreamPlan& plan,
                      const RunOptions& run, Transport& transport, TopGroups& top);

}  // namespace isohalo::BACKEND
