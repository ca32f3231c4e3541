// How a rank's share of a job is fitted into its memory.
#pragma once

#include "core/portable.hpp"

namespace isohalo {

struct Demand {
    u64 particles = 0;  ///< of the whole snapshot
    int ranks = 1;
    bool withTree = false;
    bool onGpu = false;
    u64 fieldBytes = 0;      ///< per particle, of the held fields but the coordinates
    u64 extraBytes = 0;      ///< per particle, for working arrays that not every run has
    u64 sphereBytes = 0;     ///< per particle, of the fields that stay for the spherical masses
    bool wholeTree = false;  ///< every rank holds the halo tree of the whole snapshot
    u64 readBytes = 0;       ///< on the host, to unpack the input
    u64 labelBytes = 0;      ///< per member of a group, of labels that not every run has
    u64 mostLoaded = 0;      ///< by one rank, where the ranks hold the particles already
    bool liesOnGpu = false;  ///< so the fields cannot begin on the host
};

/// Of each member of a group, until its batch is worked on.
inline u64 waitingBytes(const Demand& demand) {
    return 12 + demand.fieldBytes + demand.labelBytes + (!demand.withTree ? 4 : demand.wholeTree ? 9 : 12);
}
/// On each rank's host.
inline u64 wholeTreeBytes(const Demand& demand) { return demand.wholeTree ? 4 * demand.particles : 0; }

/// Bytes for each rank.
struct Supply {
    u64 budget = 0;  ///< 0 for none; it bounds the back end's memory and the host's, each
    u64 backend = 0;
    u64 host = 0;
};

/// Where a page waits for its turn.
enum class Tier { backend, host, disk };

struct Plan {
    Tier tier = Tier::backend;
    Index pages = 1;
    u64 batchMembers = 0;        ///< how many members of groups are worked on at once, if their groups allow
    u64 largestGroup = 0;        ///< in particles, on the back end
    u64 largestGroupOnHost = 0;  ///< a group between the two is too large for the GPU, and is worked on the host
    Demand demand{};
    Supply supply{};
    bool keepsFieldsOnGpu = false;  ///< from their reading on; else each goes there when a pass needs it
};

/// Throws OutOfMemory where the job cannot be made to fit. The message names a budget that works, if there is one.
Plan planMemory(const Demand& demand, const Supply& supply);

/// Throws likewise where neither memory holds a group of this size, which must be the job's largest.
void requireRoomForGroup(const Plan& plan, u64 members);
/// The same for the particles of the job's largest sphere, which only the back end measures.
void requireRoomForSphere(const Plan& plan, u64 particles);
/// The same for the lists of a rank's groups, which take `bytes`.
void requireRoomForGroups(const Plan& plan, u64 bytes);

/// The fewest ranks, each with this supply, that need no pages; 0 where no number will do.
int fewestRanksWithoutPages(Demand demand, const Supply& supply);

}  // namespace isohalo
