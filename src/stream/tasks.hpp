// The search for groups is a list of tasks, the same on all ranks. A batch is a run of them that one rank works on.
#pragma once

#include <span>
#include <vector>

#include "isohalo/ranks.hpp"
#include "stream/lattice.hpp"

namespace isohalo {

/// The boxes that hold what is known of a group.
struct Task {
    /// In place of an anchor: every group is wanted that has a member in the boxes.
    static constexpr u64 kAnyGroup = ~u64{0};

    u64 anchor = kAnyGroup;  ///< the lowest input index of the known members
    u64 size = 0;            ///< how many those are, of the primary types
    std::vector<u64> boxes;  ///< ascending keys, at least one
    u64 cluster = 0;         ///< tasks of one cluster are best kept in one batch

    template <class Archive>
    void carry(Archive& archive) {
        archive(anchor, size, boxes);
    }
};

using Tasks = std::span<const Task>;

struct Batch {
    Tasks tasks;
    std::vector<Index> boxes;  ///< the tasks' and those around them, as places in a Region
    u64 particles = 0;         ///< in those, on all ranks
};

/// The boxes of all the tasks, with repeats.
std::vector<u64> boxesOf(Tasks tasks);

/// Collective: all ranks' tasks.
std::vector<Task> gatherTasks(Ranks& ranks, std::vector<Task> own);

/// Makes one cluster of the tasks whose boxes touch, and puts the clusters in the order of their lowest boxes.
void sortByCluster(std::vector<Task>& tasks, const Lattice& lattice);
/// The same with each task a cluster of its own.
void sortByBox(std::vector<Task>& tasks);

/// Runs of sorted tasks, each of one task or of as many as a Region with a margin of `steps` can index in `bytes`.
std::vector<Tasks> windowsOf(Tasks tasks, int steps, u64 bytes);

/// Cuts at least two tasks into 2 to `pieces` runs of about equal weight, between clusters where there are several.
/// There is a weight for each of boxesOf(tasks).
std::vector<Tasks> cutEvenly(Tasks tasks, const std::vector<u64>& weights, u64 pieces);

}  // namespace isohalo
