// The columns of consistent-trees' files, at the indices that the public Bolshoi-Planck lists have.
#pragma once

#include <string>

#include "trees/branch_history.hpp"

namespace isohalo::trees {

enum class HaloFile { tree, hlist };

/// The halos of a series, with all that their lines show.
class HaloLines {
public:
    explicit HaloLines(const Series& series);
    HaloLines(const HaloLines&) = delete;
    HaloLines& operator=(const HaloLines&) = delete;

    [[nodiscard]] std::string header(HaloFile file) const;
    /// Appends a halo's line.
    void print(i64 node, HaloFile file, std::string& text) const;
    /// IDs are nodes, moved up until all have as many digits: ytree's reader of locations.dat counts on that.
    [[nodiscard]] i64 idOf(i64 node) const { return node < 0 ? -1 : firstId + node; }

    const Series& series;
    HaloTrees trees;
    std::vector<i64> roots;
    DepthFirst depthFirst;
    NodeOrder breadthFirst;  ///< tree by tree, and in each the latest frame first
    BranchHistory history;
    std::vector<std::string> scales;  ///< of the frames, as they are printed
    i64 firstId = 1;
};

}  // namespace isohalo::trees
