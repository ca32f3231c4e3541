#pragma once

#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

struct Groups {
    Paged<Index> label;  ///< of the primaries; the numbers are in no order
    Index count;
};

/// Friends of friends across all parts, less the groups that the options filter out.
Groups findGroups(Job& job);

}  // namespace isohalo::BACKEND
