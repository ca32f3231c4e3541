// What every call from a simulation does around its search, so that it leaves no trace in that program.
#pragma once

#include <functional>

#include "isohalo/in_situ.hpp"
#include "options/table.hpp"

namespace isohalo::insitu {

struct Visit {
    const Particles& particles;
    const Labels& labels;
    const Options& options;
    Moment moment{};
    TrackOptions tracking{};
    /// What else the ranks must agree on, each thing by its name.
    std::map<std::string, std::string> agreed{};
};

/// Takes the particles of all ranks, where and how to run, and the labels, unless no rank wants any.
using VisitWork = std::function<void(std::unique_ptr<Snapshot>, const RunOptions&, const Labels*)>;

/// Collective, as runTogether() is. Checks that the ranks ask for the same, and chooses their GPUs.
void runVisit(const Visit& visit, const VisitWork& work);

}  // namespace isohalo::insitu
