#pragma once

#include "trees/series.hpp"

namespace isohalo::trees {

/// The merger trees of a series, with an entry for each node and -1 for none. A descendant lies in a later frame,
/// though not always in the next. A node's progenitors form a list: the one on its own track, then the others by
/// falling mass.
struct Links {
    std::vector<i64> track;
    std::vector<i64> descendant;
    std::vector<i64> firstProgenitor;
    std::vector<i64> nextProgenitor;

    [[nodiscard]] i64 size() const { return static_cast<i64>(track.size()); }
    [[nodiscard]] bool isMainProgenitor(i64 node) const {
        return descendant[node] >= 0 && firstProgenitor[descendant[node]] == node;
    }
};

/// A node's descendant is its track's next node. Where there is none, it is the node that SubhaloDescendant names, or
/// else the next node of the track that /Orphan names.
Links linkFrames(const Series& series);

/// The links as a table /Link, and each frame's first node and number as a table /Frame.
Catalogue tabulateLinks(const Series& series);

/// For each node, the node of its group's central.
std::vector<i64> centralsOf(const Series& series);

}  // namespace isohalo::trees
