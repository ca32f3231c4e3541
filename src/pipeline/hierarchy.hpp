// --halo-tree whole: from the peak graph to the halo tree and each particle's node.
#pragma once

#include <chrono>
#include <future>

#include "isoden/halo_tree.hpp"
#include "pipeline/members.hpp"
#include "pipeline/peak_graph.hpp"

namespace isohalo::BACKEND {

struct Hierarchy {
    Labels node;
    Paged<u8> isPeak;  ///< of the primaries
    Branches branches;
    Index nodes;
};

class HierarchyBuilder {
public:
    /// The tree is begun on a thread of its own, so that the back end can do other work meanwhile.
    HierarchyBuilder(Job& job, PeakGraph graph);

    /// Writes /IsoDen, and the tree's columns of /Particles.
    Hierarchy finish();
    /// The processor time that merging the peaks took. Valid after finish().
    [[nodiscard]] std::chrono::microseconds threadTime() const { return threadTime_; }

private:
    [[nodiscard]] Paged<Index> climb(const HaloTree& tree) const;
    [[nodiscard]] std::vector<u8> testBinding(const HaloTree& halos) const;

    Job& job_;
    PeakGraph graph_;
    std::chrono::microseconds threadTime_{};
    std::future<Mergers> mergers_;
};

}  // namespace isohalo::BACKEND
