#pragma once

#include "binding/unbind.hpp"
#include "halos/candidates.hpp"

namespace isohalo::BACKEND {

/// The candidates that stayed bound, each after those nested in it. No member is in two.
struct Subhalos {
    BoundSets sets;
    std::vector<Index> group;        ///< of each set
    std::vector<Index> parent;       ///< the set of the smallest candidate around it that stayed bound, or kNone
    std::vector<Index> peak, track;  ///< its candidate's
};

/// Unbinds the candidates from the inside out. Each passes the members that it loses on to its parent.
/// Without `wholeGroups` it stops before those, and gives satellites alone.
Subhalos unbindCandidates(const Particles& particles, Candidates candidates, const Physics& physics,
                          bool wholeGroups = true);

}  // namespace isohalo::BACKEND
