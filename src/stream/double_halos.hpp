#pragma once

#include "ranks/transport.hpp"
#include "stream/passes.hpp"
#include "stream/results.hpp"

namespace isohalo::BACKEND {

/// Collective. The cells whose velocities have two peaks, heaviest first; of those that overlap, only the heaviest.
/// No velocity of `types` passes `greatestSpeed` along an axis.
std::vector<DoubleHalo> findDoubleHalos(InputPasses& passes, const std::vector<int>& types, std::vector<Cell> cells,
                                        double greatestSpeed, const StreamPlan& plan, Transport& transport);

}  // namespace isohalo::BACKEND
