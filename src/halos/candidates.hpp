// The candidates for subhalos: each group as a whole, and the regions of the branches that peak in it.
// Any two are nested or apart, so they form a tree in each group. They are numbered from the most deeply nested
// outwards, and those of one depth share no particle, so one round unbinds them all.
#pragma once

#include "backend/segments.hpp"
#include "halos/halos.hpp"

namespace isohalo::BACKEND {

struct Candidate {
    Index group;
    Index parent;  ///< the smallest candidate that holds it; kNone for a whole group
    Index size;    ///< with all that is nested in it
};

struct Candidates {
    HostVector<Candidate> all;
    std::vector<Index> roundStart;  ///< round r is all[roundStart[r], roundStart[r + 1]); the last has the whole groups
    Buffer<Index> innermost;        ///< for each member
};

/// Leaves out regions of under `leastSize` members.
Candidates findCandidates(Members& members, const Segments& groups, const Branches& branches, i64 leastSize);

/// From candidates in any order, but with the whole groups in theirs. Their sizes are counted here.
Candidates arrangeCandidates(HostVector<Candidate> all, const Buffer<Index>& innermost);

/// The subhalos that stay bound of these candidates, and the groups' records.
Halos unbindCandidates(const Members& members, const Segments& groups, Candidates candidates, const Physics& physics);

}  // namespace isohalo::BACKEND
