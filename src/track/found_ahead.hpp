#pragma once

#include <vector>

#include "backend/host_vector.hpp"
#include "core/grid.hpp"
#include "halos/candidate.hpp"
#include "isoden/node_record.hpp"

namespace isohalo {

/// The halo trees and the candidates of one batch, as the search for seeds found them. They wait on the host for the
/// full find of the same frame, which takes them if it has the same groups in the same order.
struct FoundAhead {
    std::vector<Index> groupStart;   ///< empty where nothing waits
    std::vector<Point> firstPoints;  ///< of each group; no two groups share a place

    HostVector<NodeRecord> nodes;
    std::vector<Index> firstNode;
    u64 peaks = 0;

    HostVector<Candidate> candidates;
    std::vector<Index> roundStart;
    HostVector<Index> innermost;

    bool wasTaken = false;
};

}  // namespace isohalo
