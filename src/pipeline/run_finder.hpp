// From a snapshot to a catalogue, on either back end.
#pragma once

#include "pipeline/setup.hpp"
#include "pipeline/stages.hpp"

namespace isohalo {

struct Request {
    Snapshot& snapshot;
    const Setup& setup;
    CatalogueSink& sink;
    const RunOptions& run;
    Stages& stages;
    bool withTree;  ///< and with subhalos, where there are velocities
};

// Collective. They write all but /Run, and leave the summary's device and times empty.
namespace cpu {
Summary runFinder(const Request& request);
}
namespace gpu {
Summary runFinder(const Request& request);
}

}  // namespace isohalo
