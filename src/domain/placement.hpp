#pragma once

#include <span>
#include <vector>

#include "domain/plan.hpp"

namespace isohalo {

/// Sets dealt into batches of about equal cost. Slots number the sets batch by batch, and batches go rank by rank.
struct Placement {
    Index batchesPerRank = 1;
    std::vector<Index> slotOfSet;
    std::vector<Index> firstSlot;  ///< of each batch, and the end of the last
};

/// Throws OutOfMemory where one set is larger than a rank can hold.
Placement placeSets(std::span<const u64> sizes, const Plan& plan, int ranks);

}  // namespace isohalo
