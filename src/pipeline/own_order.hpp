#pragma once

#include <span>

#include "core/portable.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

// For a snapshot that the ranks hold. Takes values for this rank's input rows from `firstRow` on, which go type by
// type, and puts each into its particle's own row of `target`. That is in the back end's memory.
namespace cpu {
void placeInOwnOrder(Snapshot& snapshot, u64 firstRow, std::span<const u64> onHost, u64* target);
}
namespace gpu {
void placeInOwnOrder(Snapshot& snapshot, u64 firstRow, std::span<const u64> onHost, u64* target);
}

}  // namespace isohalo
