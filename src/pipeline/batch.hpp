// From the members of whole groups to their rows of the catalogue.
#pragma once

#include "halos/subhalos.hpp"
#include "pipeline/host_groups.hpp"
#include "pipeline/run_finder.hpp"

namespace isohalo::BACKEND {

/// What finds the subhalos in a batch of whole groups. Without a halo tree it gets no branches and no nodes.
struct HaloFinder {
    std::function<Subhalos(Members&, const Branches&, const BatchSetup&)> find;
};

/// The finder of `find`.
const HaloFinder* plainFinder();

/// `branches` is that of the whole snapshot's halo tree, if there is one. Without a finder there are no subhalos.
MeasuredBatch measureBatch(Members members, const BatchSetup& batch, const Branches& branches,
                           const HaloFinder* finder);

/// As runFinder(request), with another finder, or with none. `onHost` does the same for groups that the GPU cannot
/// hold.
Summary runFinder(const Request& request, const HaloFinder* finder, const cpu::HaloFinder* onHost);

}  // namespace isohalo::BACKEND
