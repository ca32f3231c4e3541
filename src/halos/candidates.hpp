// The candidates for subhalos: each group as a whole, and the regions of the branches that peak in it.
// Any two are nested or apart, so they form a tree in each group. They are numbered from the most deeply nested
// outwards, and those of one depth share no particle, so one round unbinds them all.
#pragma once

#include "halos/candidate.hpp"
#include "halos/members.hpp"

namespace isohalo::BACKEND {

struct Candidates {
    HostVector<Candidate> all;
    std::vector<Index> roundStart;  ///< round r is all[roundStart[r], roundStart[r + 1]); the last has the whole groups
    Buffer<Index> innermost;        ///< for each member
};

/// Leaves out regions of under `leastSize` members.
Candidates findCandidates(Members& members, const Branches& branches, i64 leastSize);

/// Numbers candidates by round, and counts their sizes. They may come in any order, but the whole groups must ascend.
Candidates arrangeCandidates(HostVector<Candidate> all, const Buffer<Index>& innermost);

}  // namespace isohalo::BACKEND
