#include "isohalo/stream.hpp"

#include <algorithm>
#include <cmath>

#include "backend/devices.hpp"
#include "catalogue/writer.hpp"
#include "ranks/gather.hpp"
#include "stream/job.hpp"

namespace isohalo {
namespace {

Summary runOnChosenDevice(const StreamJob& job, CatalogueSink& sink) {
    DiscardingSink nowhere;
    CatalogueSink& target = ranksOf(job.run).rank() == 0 ? sink : nowhere;
    return ON_DEVICE(chooseDevice(job.run), runStream)(job, target);
}

}  // namespace

Summary stream(Snapshot& snapshot, CatalogueSink& sink, const StreamOptions& options, const FinderOptions& groups,
               const RunOptions& run) {
    validate(options);
    validate(groups);
    if (options.velocity && !snapshot.info().hasVelocities) {
        throw InputError(snapshot.info().path + ": --velocity needs velocities, and there are none");
    }
    if (options.cellsOnly && groups.particles) throw InputError("--cells-only finds no groups to put particles in");
    return runOnChosenDevice({&snapshot, nullptr, {}, options, groups, run}, sink);
}

Catalogue stream(Snapshot& snapshot, const StreamOptions& options, const FinderOptions& groups, const RunOptions& run) {
    Catalogue catalogue;
    stream(snapshot, catalogue, options, groups, run);
    return catalogue;
}

Summary streamPositions(const PositionSource& source, double boxSize, CatalogueSink& sink, const StreamOptions& options,
                        const RunOptions& run) {
    return streamPositionsInBox(source, {boxSize, boxSize, boxSize}, sink, options, run);
}

Summary streamPositionsInBox(const PositionSource& source, const Sides& sides, CatalogueSink& sink,
                             const StreamOptions& options, const RunOptions& run) {
    validate(options);
    if (!options.cellsOnly) throw InputError("a pipe can be read only once, so it needs --cells-only");
    if (options.velocity) throw InputError("a pipe has positions only, so it cannot serve --velocity");
    if (!std::ranges::all_of(sides, [](double side) { return std::isfinite(side) && side > 0; }))
        throw InputError("a pipe needs --box, a finite number above 0");
    if (!options.cell) throw InputError("a pipe has no units, so it needs --cell");
    return runOnChosenDevice({nullptr, &source, sides, options, {}, run}, sink);
}

}  // namespace isohalo
