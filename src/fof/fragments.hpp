#pragma once

#include <vector>

#include "core/portable.hpp"

namespace isohalo {

/// What one part owns of a group.
struct Fragment {
    u32 size;
    u32 withFriends;
};

/// Gives each fragment its group, or kNone, and returns how many groups there are. A join is a << 32 | b.
Index joinFragments(const std::vector<Fragment>& fragments, const std::vector<u64>& joins, i64 minSize,
                    std::vector<Index>& group);

}  // namespace isohalo
