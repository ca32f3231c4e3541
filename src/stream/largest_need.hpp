// What a budget must hold for the largest group, told from counts alone, since the particles do not fit.
#pragma once

#include "stream/groups.hpp"
#include "stream/region.hpp"

namespace isohalo::BACKEND {

/// Collective. About the most particles that any one group and its surroundings have, and as a rule more. A group is
/// taken to fill the boxes that are joined through dense ones, either to `known`, which hold part of one group, or to
/// one of the fullest boxes of `counted`, a region that has been counted. Past the budget in boxes, or a few
/// passes, it gives the whole snapshot's count.
u64 mostAroundOneGroup(std::span<const u64> known, const Region& counted, const GroupSearch& search);

}  // namespace isohalo::BACKEND
