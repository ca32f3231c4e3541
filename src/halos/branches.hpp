#pragma once

#include <memory>

#include "backend/host_vector.hpp"

namespace isohalo {

/// The region of a leaf's branch is the nodes [firstNode, lastNode].
struct BranchOfLeaf {
    Index firstNode, lastNode;
    float peakDensity;  ///< decides which of two equal regions is the larger
};

/// By node number. It stays on the host, where the regions are nested, and all batches share it.
using Branches = std::shared_ptr<const HostVector<BranchOfLeaf>>;

}  // namespace isohalo
