#pragma once

#include "domain/placement.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// Sets of particles, under labels that each rank has for itself.
struct LabelledSets {
    Labels labels;
    Sets sets;
};

/// Friends of friends across all parts, less the groups that the options filter out.
LabelledSets findGroups(Job& job);

}  // namespace isohalo::BACKEND
