// Joins the parts' fragments into groups. Only fragments on a rank's border travel, and the rounds grow with the
// logarithm of the ranks that a group winds through.
#pragma once

#include "domain/placement.hpp"

namespace isohalo {

/// What one part owns of a group.
struct Fragment {
    u64 members = 0;  ///< with the secondary particles
    u32 counted = 0;  ///< towards --min-size; stops at 2^32 - 1, beyond any that a group can reach
    bool hasFriends = false;
};

/// A fragment of this rank, and the address of one that shares a particle with it.
struct Join {
    Index here;
    u64 there;

    auto operator<=>(const Join&) const = default;
};

/// The most that joining and placing hold for each fragment of a rank. These lists are not paged.
inline constexpr u64 kBytesPerFragment = 88;

struct JoinedFragments {
    std::vector<Index> label;  ///< for each fragment, one on this rank that stands for it; kNone in a dropped group
    Sets groups;               ///< by that label
};

/// Collective. Drops the groups of under `minSize` counted members, and those in which none has friends. Of two
/// fragments that share a particle, one at least must name the other.
JoinedFragments joinFragments(Collectives& all, std::vector<Fragment> fragments, const std::vector<Join>& joins,
                              i64 minSize);

}  // namespace isohalo
