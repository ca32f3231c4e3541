#pragma once

#include "domain/plan.hpp"

namespace isohalo {

/// The bytes of the fullest rank at their peak.
struct Footprint {
    u64 host = 0;  ///< resident, with the program, but without what the GPU's driver takes
    u64 gpu = 0;
};

/// For a cosmological box today. The plan itself allows for more: any share of the particles may be in groups.
Footprint expectedPeak(const Plan& plan);

}  // namespace isohalo
