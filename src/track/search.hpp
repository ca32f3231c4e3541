// One frame's catalogue, on each back end, for code that is compiled once.
#pragma once

#include "pipeline/run_finder.hpp"
#include "track/roster.hpp"

namespace isohalo {

// Collective. `known` has the subhalos of a neighbouring frame, the same on all ranks. Without the tree, they and the
// whole groups are the only candidates.
namespace cpu {
struct HaloFinder;
std::shared_ptr<const HaloFinder> frameFinder(const Roster& known);
void searchFrame(const Request& request, const Roster& known);
}  // namespace cpu
namespace gpu {
void searchFrame(const Request& request, const Roster& known);
}

}  // namespace isohalo
