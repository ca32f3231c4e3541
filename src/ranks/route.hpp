#pragma once

#include <string>

#include "isohalo/ranks.hpp"

namespace isohalo {

/// Collective. What a Transport that is made now would exchange through, and why if not NCCL.
namespace cpu {
std::string describeRoute(Ranks& ranks);
}
namespace gpu {
std::string describeRoute(Ranks& ranks);
}

}  // namespace isohalo
