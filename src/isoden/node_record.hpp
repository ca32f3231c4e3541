#pragma once

#include <array>

#include "core/portable.hpp"

namespace isohalo {

/// A row of /IsoDen, in the snapshot's units. It travels between ranks as bytes.
struct NodeRecord {
    i64 parent;  ///< -1 at a root; counted within its own tree until the rows are assigned
    i64 group;   ///< with --halo-tree groups: the row of /Group, once the rows are assigned
    i32 isLeaf;
    u64 peakId;
    std::array<double, 3> peakPosition;
    double peakDensity, overlapDensity;
    i64 length, totalLength;
};

}  // namespace isohalo
