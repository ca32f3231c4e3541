// From a stream of parts to the heaviest cells of every grid.
#pragma once

#include "stream/results.hpp"
#include "stream/sketch.hpp"

namespace isohalo::BACKEND {

/// Collective; every rank gets the same. Calls `pass` once where the plan says so, else up to three times.
HeavyCells findHeavyCells(const KeyPass& pass, const StreamPlan& plan, Transport& transport);

}  // namespace isohalo::BACKEND
