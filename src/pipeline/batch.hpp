// From the members of whole groups to their rows of the catalogue.
#pragma once

#include "halos/group_trees.hpp"
#include "pipeline/member_table.hpp"
#include "properties/halos.hpp"

namespace isohalo::BACKEND {

/// `branches` is that of the whole snapshot's halo tree, if there is one.
MeasuredBatch measureBatch(Members members, const BatchSetup& batch, const Branches& branches, bool withSubhalos);

// Its steps, for a job that finds its subhalos in another way.

struct PreparedBatch {
    GroupTrees trees;
    Buffer<Index> nodes{};         ///< of the members, for /Particles
    Buffer<Index> anchors{};       ///< among the primaries; absent unless asked for, or where all are primary
    std::vector<Index> dropped{};  ///< the groups that --bound has removed, by their numbers before
};

/// Applies --bound, which may leave no member, and grows the groups' trees.
PreparedBatch prepareBatch(Members& members, const BatchSetup& batch, const Branches& branches, bool needsAnchors);
/// The candidates of `find`, by --satellites.
Candidates candidatesAsAsked(Members& members, const Branches& branches, const BatchSetup& batch);
/// What candidates are unbound with, by --no-binding.
Physics bindingPhysics(const BatchSetup& batch);
MeasuredBatch finishBatch(const Members& members, PreparedBatch prepared, Halos halos);

}  // namespace isohalo::BACKEND
