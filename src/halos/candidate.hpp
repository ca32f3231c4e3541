#pragma once

#include "core/portable.hpp"

namespace isohalo {

/// A set of members that may stay bound.
struct Candidate {
    Index group;
    Index parent;  ///< the smallest candidate that holds it; kNone for a whole group
    Index size;    ///< with all that is nested in it
    /// The member at its density peak; for a whole group, that of its largest region, if it has one.
    Index peak = kNone;
    Index track = kNone;  ///< for `track`: whose source it is
};

}  // namespace isohalo
