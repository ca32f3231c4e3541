#include "stream/results.hpp"

namespace isohalo {
namespace {

constexpr const char* kLengthUnit = "comoving length";
constexpr const char* kSpeedUnit = "velocity";

/// A column of `width` values for each row, from valueOf(row, k).
template <class T, class Row, class Function>
void writeColumn(CatalogueSink& sink, const std::vector<Row>& rows, const char* name, int width, const char* unit,
                 const char* description, Function valueOf) {
    std::vector<T> values;
    for (const Row& row : rows) {
        for (int k = 0; k < width; ++k) values.push_back(static_cast<T>(valueOf(row, k)));
    }
    sink.append({name, static_cast<std::size_t>(width), unit, description, std::move(values)}, rows.size());
}

}  // namespace

void writeCells(CatalogueSink& sink, const std::vector<Cell>& cells, const CellGrids& grids) {
    writeColumn<double>(sink, cells, "Cells/Pos", 3, kLengthUnit, "Centre of the cell, comoving",
                        [&](const Cell& cell, int axis) { return grids.centre(cell.key, axis); });
    writeColumn<i64>(sink, cells, "Cells/Count", 1, "1", "Primary particles in the cell",
                     [](const Cell& cell, int) { return cell.count; });
    writeColumn<i64>(sink, cells, "Cells/Grid", 1, "1", "Bits 0, 1 and 2 say that it is shifted along x, y and z",
                     [&](const Cell& cell, int) { return grids.gridOf(cell.key); });
}

void writeDoubleHalos(CatalogueSink& sink, const std::vector<DoubleHalo>& halos, const CellGrids& grids) {
    writeColumn<double>(sink, halos, "DoubleHalo/Pos", 3, kLengthUnit, "Centre of the cell, comoving",
                        [&](const DoubleHalo& halo, int axis) { return grids.centre(halo.cell, axis); });
    writeColumn<double>(sink, halos, "DoubleHalo/Direction", 3, "1", "Unit vector along which the peaks lie apart",
                        [](const DoubleHalo& halo, int axis) { return halo.direction[axis]; });
    writeColumn<i64>(sink, halos, "DoubleHalo/Axis", 1, "1", "0, 1 or 2: the axis nearest to Direction",
                     [](const DoubleHalo& halo, int) { return halo.axis; });
    writeColumn<double>(sink, halos, "DoubleHalo/PeakVel", 2, kSpeedUnit, "Peculiar velocity of each peak along Axis",
                        [](const DoubleHalo& halo, int peak) { return halo.peakVelocity[peak]; });
    writeColumn<i64>(sink, halos, "DoubleHalo/PeakCount", 2, "1", "Particles of each peak in the cell",
                     [](const DoubleHalo& halo, int peak) { return halo.peakCount[peak]; });
    writeColumn<double>(sink, halos, "DoubleHalo/Significance", 1, "1", "Depth of the dip, in standard errors",
                        [](const DoubleHalo& halo, int) { return halo.significance; });
}

}  // namespace isohalo
