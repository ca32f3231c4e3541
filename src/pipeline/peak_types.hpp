// Groups are linked among the primary types, and peaks are sought among the peak types.
#pragma once

#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// Makes the particles of the peak types the job's primaries, and all others its secondaries. No particle changes its
/// part, the ghosts go, and `labels` follow their particles.
void divideByPeakTypes(Job& job, Labels& labels);

}  // namespace isohalo::BACKEND
