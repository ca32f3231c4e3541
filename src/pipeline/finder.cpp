#include "isohalo/finder.hpp"

#include <algorithm>

#include "backend/devices.hpp"
#include "backend/threads.hpp"
#include "catalogue/file_cut.hpp"
#include "pipeline/memory.hpp"
#include "pipeline/run_finder.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

Summary searchOn(Device device, const Request& request) {
    Summary summary = ON_DEVICE(device, runFinder)(request);
    summary.device = device == Device::cuda ? "cuda" : "cpu";
    summary.seconds = request.stages.finish();
    Setup setup = request.setup;
    for (const std::string& assumption : request.snapshot.info().assumptions) {
        if (std::ranges::count(setup.assumptions, assumption) == 0) setup.assumptions.push_back(assumption);
    }
    if (hasFiles(request.sink, ranksOf(request.run))) writeRun(request.sink, setup, summary, request.run);
    return summary;
}

}  // namespace

Summary searchWhole(Snapshot& snapshot, CatalogueSink& sink, FinderOptions options, const RunOptions& run,
                    bool withTree, Hdf5Output* sortedSnapshot, const insitu::Labels* labels) {
    const ThreadScope threads(run);
    Stages stages(run.observer);
    const Device device = chooseDevice(run);
    if (!withTree) {
        options.density = DensityKind::space;
        options.noiseTest = NoiseTest::sigma;
        options.peakTypes.clear();
    }
    requireRoom(snapshot, options, run, device, {withTree, sortedSnapshot != nullptr || labels != nullptr});
    const Setup setup = describe(snapshot, options, run, Scope::loading);
    return searchOn(device, {snapshot, setup, sink, run, stages, withTree, sortedSnapshot, labels});
}

Summary fof(Snapshot& snapshot, CatalogueSink& sink, const FinderOptions& options, const RunOptions& run) {
    return searchWhole(snapshot, sink, options, run, false);
}

Summary find(Snapshot& snapshot, CatalogueSink& sink, const FinderOptions& options, const RunOptions& run) {
    return searchWhole(snapshot, sink, options, run, true);
}

Summary fof(Snapshot& subset, const Setup& setup, CatalogueSink& sink, const RunOptions& run) {
    Stages stages(run.observer);
    return searchOn(chooseDevice(run), {subset, setup, sink, run, stages, false});
}

Catalogue fof(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run) {
    Catalogue catalogue;
    fof(snapshot, catalogue, options, run);
    return catalogue;
}

Catalogue find(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run) {
    Catalogue catalogue;
    find(snapshot, catalogue, options, run);
    return catalogue;
}

}  // namespace isohalo
