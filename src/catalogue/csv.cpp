#include "catalogue/csv.hpp"

#include <fmt/core.h>

namespace isohalo {
namespace {

constexpr std::size_t kCsvBufferBytes = 1 << 20;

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

}  // namespace

void writeCsv(const Catalogue& catalogue, const std::string& table, AtomicFile& file) {
    std::vector<const Column*> columns;
    std::string text = table + "Nr";
    for (const auto& [name, column] : catalogue.columns()) {
        if (!name.starts_with(table + "/")) continue;
        columns.push_back(&column);
        for (std::size_t component = 0; component < column.width; ++component) {
            text += "," + csvHeading(column, component);
        }
    }
    text += '\n';
    const std::size_t rows = columns.empty() ? 0 : columns.front()->rows();
    for (std::size_t row = 0; row < rows; ++row) {
        text += std::to_string(row);
        for (const Column* column : columns) appendCsvFields(*column, row, text);
        text += '\n';
        if (text.size() < kCsvBufferBytes) continue;
        file.write(text);
        text.clear();
    }
    file.write(text);
}

}  // namespace isohalo
