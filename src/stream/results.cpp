#include "stream/results.hpp"

#include "catalogue/column_writer.hpp"

namespace isohalo {
namespace {

constexpr const char* kLengthUnit = "comoving length";
constexpr const char* kSpeedUnit = "velocity";

}  // namespace

void writeCells(CatalogueSink& sink, const std::vector<Cell>& cells, const CellGrids& grids) {
    const ColumnWriter table(sink, "Cells", cells.size());
    table.write("Pos", 3, kLengthUnit, "Centre of the cell, comoving",
                [&](Index row, int axis) -> double { return grids.centre(cells[row].key, axis); });
    table.write("Count", 1, "1", "Primary particles in the cell",
                [&](Index row, int) { return static_cast<i64>(cells[row].count); });
    table.write("Grid", 1, "1", "Bits 0, 1 and 2 say that it is shifted along x, y and z",
                [&](Index row, int) -> i64 { return grids.gridOf(cells[row].key); });
}

void writeDoubleHalos(CatalogueSink& sink, const std::vector<DoubleHalo>& halos, const CellGrids& grids) {
    const ColumnWriter table(sink, "DoubleHalo", halos.size());
    table.write("Pos", 3, kLengthUnit, "Centre of the cell, comoving",
                [&](Index row, int axis) -> double { return grids.centre(halos[row].cell, axis); });
    table.write("Direction", 3, "1", "Unit vector along which the peaks lie apart",
                [&](Index row, int axis) -> double { return halos[row].direction[axis]; });
    table.write("Axis", 1, "1", "0, 1 or 2: the axis nearest to Direction",
                [&](Index row, int) -> i64 { return halos[row].axis; });
    table.write("PeakVel", 2, kSpeedUnit, "Peculiar velocity of each peak along Axis",
                [&](Index row, int peak) -> double { return halos[row].peakVelocity[peak]; });
    table.write("PeakCount", 2, "1", "Particles of each peak in the cell",
                [&](Index row, int peak) { return static_cast<i64>(halos[row].peakCount[peak]); });
    table.write("Significance", 1, "1", "Depth of the dip, in standard errors",
                [&](Index row, int) -> double { return halos[row].significance; });
}

}  // namespace isohalo
