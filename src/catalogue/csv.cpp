#include "catalogue/csv.hpp"

#include <fmt/core.h>

namespace isohalo {
namespace {

/// "GroupMass", "GroupPos_x" or "GroupLenType_1".
std::string csvHeading(const Column& column, std::size_t component) {
    const std::string name = column.name.substr(column.name.find('/') + 1);
    if (column.width == 1) return name;
    const bool isVector = column.width == 3 && !name.ends_with("Type");
    return isVector ? fmt::format("{}_{}", name, "xyz"[component]) : fmt::format("{}_{}", name, component);
}

void appendCsvFields(const Column& column, std::size_t row, std::string& line) {
    std::visit(
        [&](const auto& values) {
            for (std::size_t component = 0; component < column.width; ++component) {
                line += fmt::format(",{}", values.at(row * column.width + component));
            }
        },
        column.values);
}

std::string csvHeadings(const Catalogue& piece, const std::string& table) {
    std::string line = table + "Nr";
    for (const auto& [name, column] : piece.columns()) {
        for (std::size_t component = 0; component < column.width; ++component)
            line += "," + csvHeading(column, component);
    }
    return line + '\n';
}

std::string csvLines(const Catalogue& piece, const std::string& table, RowRange rows) {
    std::string text = rows.first == 0 ? csvHeadings(piece, table) : "";
    for (u64 row = rows.first; row < rows.end; ++row) {
        text += std::to_string(row);
        for (const auto& entry : piece.columns()) appendCsvFields(entry.second, row - rows.first, text);
        text += '\n';
    }
    return text;
}

}  // namespace

u64 writeCsv(Hdf5Catalogue& catalogue, const std::string& table, AtomicFile& file) {
    u64 bytes = 0;
    catalogue.readBack(table + "/", [&](const Catalogue& piece, RowRange rows) {
        const std::string text = csvLines(piece, table, rows);
        file.write(text);
        bytes += text.size();
    });
    return bytes;
}

void writeCsv(PieceReader& catalogue, const std::string& table, AtomicFile& file) {
    const auto write = [&](RowRange rows) { file.write(csvLines(catalogue.read(table + "/", rows), table, rows)); };
    const RowRange all{0, catalogue.rowsOf(fmt::format("{0}/{0}Len", table))};
    if (all.empty()) write(all);
    all.forEachPiece(kRowsReadBack, write);
}

}  // namespace isohalo
