#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/contents.hpp"

/// What the columns of a table or an array mean, whichever way they are stored.
namespace isohalo::io {

/// A column's heading, as in "Pos_X [kpc/h]".
struct Heading {
    std::string name;
    std::string unit;
    std::string role;  ///< x, y, z, vx, vy, vz, mass, id or type; empty for any other column

    explicit Heading(std::string_view text);
};

bool namesPositions(const std::vector<Heading>& headings);

/// Opens the columns with these indices as one field. `whole` is set for IDs and types.
using ColumnOpener = std::function<std::unique_ptr<Field>(const std::vector<std::size_t>& indices, bool whole)>;

struct ColumnTable {
    std::string path;
    std::string format;
    std::uint64_t rows = 0;
    std::size_t columns = 0;
    std::vector<Heading> headings{};  ///< empty where the file has none
    ColumnOpener open{};
};

/// Gives the columns their roles by the names in `chosen`, else by their headings, else by their number.
Contents readColumns(const ColumnTable& table, const std::string& chosen);

}  // namespace isohalo::io
