// What the passes find besides groups, and its tables in the catalogue.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "isohalo/catalogue.hpp"
#include "stream/lattice.hpp"

namespace isohalo {

struct Cell {
    u64 key;
    u64 count;
};

/// In particles. Each holds in 99 cases of 100.
struct ErrorBounds {
    u64 sketch = 0;      ///< of the sketch's estimate for one part
    u64 count = 0;       ///< of a reported cell's count
    u64 missedCell = 0;  ///< the most that a cell holds which the sketch did not point to
};

struct HeavyCells {
    std::vector<Cell> cells;  ///< the heaviest of each grid, all together from the top, ties by key
    std::vector<u64> parts;   ///< the heaviest parts, around which groups are sought
    u64 sketchBytes = 0;
    std::optional<ErrorBounds> errors;  ///< absent where the method knows none
};

struct DoubleHalo {
    u64 cell = 0;
    std::array<double, 3> direction{};     ///< of the peaks' relative motion; its greatest component is positive
    int axis = 0;                          ///< that component
    std::array<double, 2> peakVelocity{};  ///< peculiar, along `axis`, ascending
    std::array<i64, 2> peakCount{};
    double significance = 0;
};

void writeCells(CatalogueSink& sink, const std::vector<Cell>& cells, const CellGrids& grids);
void writeDoubleHalos(CatalogueSink& sink, const std::vector<DoubleHalo>& halos, const CellGrids& grids);

}  // namespace isohalo
