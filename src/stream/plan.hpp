// The sizes of everything, from the options and the budget.
#pragma once

#include "isohalo/stream.hpp"
#include "stream/lattice.hpp"

namespace isohalo {

/// The same on every device, since a chunk is one block of Pick-and-Drop.
inline constexpr Index kChunkParticles = Index{1} << 17;

/// What one search tree holds.
inline constexpr u64 kMostInBatch = kNone / 2;
/// Its record, and its share of `fof` on a batch.
inline constexpr u64 kBytesPerMeasuredParticle = 256;

/// In particles.
struct BatchSizes {
    u64 least;  ///< smaller batches would save little memory, and cost time
    u64 most;
    u64 mostForOneHalo;  ///< more, where the user set no budget
};

struct StreamPlan {
    CellGrids grids;
    SketchKind sketch = SketchKind::count;
    u64 seed = 1;
    std::size_t top = 0;
    std::size_t candidates = 0;  ///< parts that the sketch names
    u64 sketchBytes = 0;
    u64 fixedBytes = 0;     ///< of the program and its reading
    u64 workingBytes = 0;   ///< what a stage may hold beside the chunks
    bool budgeted = false;  ///< the user set that limit, so it is never passed
    bool singlePass = false;

    [[nodiscard]] BatchSizes batchSizes(u64 least, u64 bytesEach) const {
        const u64 most = std::min(workingBytes / bytesEach, kMostInBatch);
        return {least, most, budgeted ? most : kMostInBatch};
    }
};

/// Where the particles lie: in a periodic box, or else within `sides` of the origin on each axis.
struct Extent {
    std::array<double, 3> origin;
    Sides sides;
    bool periodic;

    [[nodiscard]] double longest() const { return std::fmax(sides[0], std::fmax(sides[1], sides[2])); }
};

/// 1 Mpc/h, or 0 where the snapshot has no such unit or is too small for it.
double defaultCellSide(const SnapshotInfo& info, const Extent& extent);

/// The sizes, which need no particle. Throws InputError where the budget is too small for --top and for the
/// `bytesToRead` of the snapshot.
StreamPlan planStream(const StreamOptions& options, const RunOptions& run, u64 bytesToRead);

/// Throws OutOfMemory, with the budget for a group that has so many particles in and around it.
[[noreturn]] void refuseGroup(const StreamPlan& plan, u64 particles);

/// Throws InputError where the cells are too many for a key.
CellGrids gridsFor(double cellSide, bool shifted, const Extent& extent, Observer* observer);

}  // namespace isohalo
