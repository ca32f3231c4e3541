#include "stream/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/units.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

/// The program, its libraries and the chunks.
constexpr u64 kFixedBytes = u64{32} << 20;
constexpr u64 kUnbudgetedWorkingBytes = u64{2} << 30;
/// A candidate brings the parts around it, some ten as a rule, and they are sorted.
constexpr u64 kBytesPerCandidate = 640;

/// 16 kB for each of the top, up to 24 MB; and from there on 1 kB for each.
u64 naturalSketchBytes(u64 top) { return std::max(std::clamp<u64>(16'000 * top, 4'000'000, 24'000'000), 1000 * top); }

}  // namespace

// Cells that divide a periodic box. Open data gets room on each side, and cells whose faces are multiples of their
// side, so that they do not move with the outermost particle.
CellGrids gridsFor(double cellSide, bool shifted, const Extent& extent, Observer* observer) {
    constexpr double kSpareCells = 2;
    const int partsPerCell = shifted ? 2 : 1;
    Extent covered = extent;
    std::array<u32, 3> parts{};
    bool isResized = false;
    for (int axis = 0; axis < 3; ++axis) {
        const double ratio = extent.sides[axis] / cellSide;
        const double cells =
            extent.periodic ? std::max(1.0, std::round(ratio)) : std::ceil(ratio) + 2 * kSpareCells + 1;
        if (!(cells * partsPerCell <= Lattice::kMostPerSide)) {
            throw InputError(fmt::format("--cell is {:g}, but must be at least {:.3g} here for a key to fit in 64 bits",
                                         cellSide, 1.01 * extent.longest() * partsPerCell / Lattice::kMostPerSide));
        }
        parts[axis] = static_cast<u32>(cells * partsPerCell);
        if (extent.periodic) {
            isResized = isResized || std::fabs(ratio / cells - 1) > 1e-6;
        } else {
            covered.origin[axis] = (std::floor(extent.origin[axis] / cellSide) - kSpareCells) * cellSide;
            covered.sides[axis] = cells * cellSide;
        }
    }
    const CellGrids grids{Lattice::of(covered.origin, covered.sides, parts), shifted};
    if (observer != nullptr && isResized) {
        observer->notice(fmt::format("cells have a side of {:g}, so that they divide the box",
                                     fmt::join(oneOrThree(grids.cellSides()), " x ")));
    }
    return grids;
}

double defaultCellSide(const SnapshotInfo& info, const Extent& extent) {
    constexpr double kFewestCells = 8;
    const Units& units = info.units;
    if (units.lengthInCm == 0) return 0;
    const double h = units.perH || info.cosmology.hubbleParam == 0 ? 1 : info.cosmology.hubbleParam;
    const double side = io::kMpcInCm / units.lengthInCm / h;
    if (extent.longest() < kFewestCells * side) return 0;
    return io::powerOfTenMeantBy(side).value_or(side);
}

StreamPlan planStream(const StreamOptions& options, const RunOptions& run, u64 bytesToRead) {
    StreamPlan plan;
    plan.fixedBytes = kFixedBytes + bytesToRead;
    plan.sketch = options.sketch;
    plan.seed = options.seed;
    plan.top = options.top;
    // A large halo fills many parts, and false ones take places too.
    plan.candidates = 12 * plan.top + 4096;
    plan.sketchBytes = options.sketchSize > 0 ? options.sketchSize : naturalSketchBytes(plan.top);
    plan.workingBytes = kUnbudgetedWorkingBytes;
    plan.budgeted = run.memory > 0;
    if (!plan.budgeted) return plan;

    const u64 besideSketch = plan.fixedBytes + plan.candidates * kBytesPerCandidate;
    const u64 needed = besideSketch + (options.sketchSize > 0 ? options.sketchSize : plan.sketchBytes / 4);
    if (run.memory < needed) {
        throw InputError(fmt::format("--memory must be at least {}MiB for --top {} and its sketch{}",
                                     1 + (needed >> 20), plan.top,
                                     bytesToRead > 0 ? ", and to unpack the file's large chunks" : ""));
    }
    plan.sketchBytes = std::min(plan.sketchBytes, run.memory - besideSketch);
    plan.workingBytes = run.memory - plan.fixedBytes;
    return plan;
}

void refuseGroup(const StreamPlan& plan, u64 particles) {
    if (!plan.budgeted || plan.workingBytes / kBytesPerMeasuredParticle >= kMostInBatch)
        throw OutOfMemory("a group and its surroundings have over 2^31 particles");
    throw OutOfMemory(fmt::format("one group and its surroundings have up to {} particles: give --memory {}MiB",
                                  particles, 1 + ((plan.fixedBytes + particles * kBytesPerMeasuredParticle) >> 20)));
}

}  // namespace isohalo
