#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "isohalo/finder.hpp"

namespace isohalo {

enum class SketchKind { count, pickDrop, exact };

struct StreamOptions {
    SketchKind sketch = SketchKind::count;
    std::optional<double> cell;    ///< the side of a cell; 1 Mpc/h by default
    std::int64_t top = 1000;       ///< groups to report, and cells of each grid
    std::uint64_t seed = 1;        ///< of the sketch's hashes and picks
    std::uint64_t sketchSize = 0;  ///< bytes; 0 to follow from `top` and the memory budget
    bool shift = true;             ///< also counts in the seven grids shifted by half a cell
    bool cellsOnly = false;        ///< stops before the groups
    bool velocity = false;         ///< adds the /DoubleHalo table
};

/// Throws InputError, naming the option, at a value that makes no sense.
void validate(const StreamOptions& options);

/// The heaviest cells, and the largest groups of `fof` around them, without holding the snapshot.
/// Summary::counts has cells, double_halos, passes, sketch_bytes, sketch_error, count_error and missed_cell_bound.
/// With several ranks all of them call it, and only the first one's sink is written.
Summary stream(Snapshot& snapshot, CatalogueSink& sink, const StreamOptions& options = {},
               const FinderOptions& groups = {}, const RunOptions& run = {});
Catalogue stream(Snapshot& snapshot, const StreamOptions& options = {}, const FinderOptions& groups = {},
                 const RunOptions& run = {});

/// Puts the next positions, xyz interleaved, at the start of the span. Returns how many particles; 0 at the end.
using PositionSource = std::function<std::size_t(std::span<double>)>;

/// The heaviest cells of positions that can be read only once, in the periodic box [0, boxSize). Counts are the
/// sketch's estimates. Needs `cell` and `cellsOnly`. With several ranks each brings its own positions.
Summary streamPositions(const PositionSource& source, double boxSize, CatalogueSink& sink, const StreamOptions& options,
                        const RunOptions& run = {});
/// The same in a box whose sides may differ.
Summary streamPositionsInBox(const PositionSource& source, const std::array<double, 3>& sides, CatalogueSink& sink,
                             const StreamOptions& options, const RunOptions& run = {});

}  // namespace isohalo
