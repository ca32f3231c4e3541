// The orders in which tree files list their nodes.
#pragma once

#include "trees/links.hpp"

namespace isohalo::trees {

/// The series' nodes from the last frame to the first, and within a frame by row.
std::vector<i64> latestFirst(const Series& series);

/// A forest is all that descent or a shared group joins. Forests are numbered as latestFirst() meets them.
struct Forests {
    std::vector<i64> ofNode;
    i64 count = 0;

    Forests(const Series& series, const Links& links, const std::vector<i64>& centrals);
    /// Keeps the order within each forest.
    void sort(std::vector<i64>& nodes) const;
};

/// Those of the nodes that have no descendant.
std::vector<i64> rootsAmong(std::vector<i64> nodes, const Links& links);

/// A list of all nodes, and each one's place in it.
struct NodeOrder {
    std::vector<i64> nodes;
    std::vector<i64> places;

    explicit NodeOrder(std::vector<i64> inOrder);
    [[nodiscard]] i64 placeOf(i64 node) const { return node < 0 ? -1 : places[node]; }
};

/// Each tree in turn, with every node just before its first progenitor. So a node's main branch runs from its place to
/// its main leaf's, and its whole past to its last progenitor's.
struct DepthFirst : NodeOrder {
    // Places, for each node.
    std::vector<i64> root;
    std::vector<i64> mainLeaf;
    std::vector<i64> lastProgenitor;

    DepthFirst(const Links& links, const std::vector<i64>& roots);
};

/// The next subhalo of a node's group; -1 after the last.
inline i64 nextInGroup(const std::vector<i64>& centrals, i64 node) {
    return node + 1 < std::ssize(centrals) && centrals[node + 1] == centrals[node] ? node + 1 : -1;
}

}  // namespace isohalo::trees
