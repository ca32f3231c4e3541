// How a rank's share of a job is fitted into its memory.
#pragma once

#include "core/portable.hpp"

namespace isohalo {

/// Where a page waits for its turn.
enum class Tier { backend, host, disk };

struct Plan {
    Tier tier = Tier::backend;
    Index pages = 1;
    u64 batchMembers = 0;        ///< how many members of groups are worked on at once, if their groups allow
    u64 largestGroup = 0;        ///< in particles, on the back end
    u64 largestGroupOnHost = 0;  ///< a group between the two is too large for the GPU, and is worked on the host
};

struct Demand {
    u64 particles = 0;  ///< of the whole snapshot
    int ranks = 1;
    bool withTree = false;
    bool onGpu = false;
    u64 fieldBytes = 0;  ///< per particle, of the held fields but the coordinates
    u64 extraBytes = 0;  ///< per particle, for working arrays that not every run has
};

struct Supply {
    u64 budget = 0;  ///< 0 for none
    u64 backend = 0;
    u64 host = 0;
};

/// Throws OutOfMemory, with what is needed, where the job cannot be made to fit.
Plan planMemory(const Demand& demand, const Supply& supply);

}  // namespace isohalo
