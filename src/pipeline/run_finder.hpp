// From a snapshot to a catalogue, on either back end.
#pragma once

#include "pipeline/setup.hpp"
#include "pipeline/stages.hpp"

namespace isohalo {

class Hdf5Output;
namespace insitu {
struct Labels;
}

struct Request {
    Snapshot& snapshot;
    const Setup& setup;
    CatalogueSink& sink;
    const RunOptions& run;
    Stages& stages;
    bool withTree;  ///< and with subhalos, where there are velocities
    Hdf5Output* sortedSnapshot = nullptr;
    const insitu::Labels* labels = nullptr;  ///< for a snapshot that the ranks hold; null on all of them or on none

    /// Whether the catalogue or the sorted snapshot needs each member's row in the input.
    [[nodiscard]] bool listsMembers() const { return setup.options.particles || sortedSnapshot != nullptr; }
    [[nodiscard]] bool tracesMembers() const { return listsMembers() || labels != nullptr; }
};

/// fof(), or `withTree` find(). It also writes the snapshot sorted by group and the labels, unless they are null.
Summary searchWhole(Snapshot& snapshot, CatalogueSink& sink, FinderOptions options, const RunOptions& run,
                    bool withTree, Hdf5Output* sortedSnapshot = nullptr, const insitu::Labels* labels = nullptr);

// Collective. They write all but /Run, and leave the summary's device and times empty.
namespace cpu {
Summary runFinder(const Request& request);
}
namespace gpu {
Summary runFinder(const Request& request);
}

}  // namespace isohalo
