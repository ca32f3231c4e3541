#include "io/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "io/failure.hpp"
#include "io/text.hpp"
#include "io/text_rows.hpp"
#include "io/units.hpp"

namespace isohalo::io {
namespace {

bool isOneOf(std::string_view name, std::initializer_list<std::string_view> spellings) {
    return std::find(spellings.begin(), spellings.end(), name) != spellings.end();
}

std::string roleOfName(std::string_view text) {
    std::string name = lowerCase(text);
    std::erase_if(name, [](char c) { return std::string_view(" _-.[]()").find(c) != std::string_view::npos; });
    if (name.starts_with("particle")) name.erase(0, 8);
    if (isOneOf(name, {"m", "mass", "masses"})) return "mass";
    if (isOneOf(name, {"id", "ids", "pid", "iord"})) return "id";
    if (isOneOf(name, {"type", "ptype", "parttype"})) return "type";
    for (int k = 0; k < 3; ++k) {
        const char axis = "xyz"[k];
        std::string stem;
        if (name.ends_with(axis) || (name.size() > 2 && name.ends_with("012"[k]))) {
            stem = name.substr(0, name.size() - 1);
        } else if (name.starts_with(axis)) {
            stem = name.substr(1);
        } else {
            continue;
        }
        if (isOneOf(stem, {"", "pos", "position", "positions", "coord", "coordinate", "coordinates"})) return {axis};
        if (isOneOf(stem, {"v", "vel", "velocity", "velocities"})) return {'v', axis};
    }
    return "";
}

Dimension dimensionOfRole(const std::string& role) {
    return role == "mass" ? Dimension::mass : role.starts_with('v') ? Dimension::velocity : Dimension::length;
}

std::vector<Heading> splitHeadings(std::string_view names) {
    std::vector<std::string_view> cells;
    splitCells(names, names.find(',') == std::string_view::npos ? ' ' : ',', cells);
    return {cells.begin(), cells.end()};
}

const char* usualColumns(const ColumnTable& table) {
    if (table.columns == 3) return "x, y, z";
    if (table.columns == 4) return "x, y, z, mass";
    if (table.columns == 6) return "x, y, z, vx, vy, vz";
    if (table.columns == 7) return "x, y, z, vx, vy, vz, mass";
    reject(table.path, "it has {} columns without names; {}", table.columns,
           table.columns < 3 ? "positions need three" : "name them, as in --columns id,x,y,z,-");
}

/// Many tables start with the ID or the mass. Taking that for x would give a wrong answer and no error.
void requirePositionsFirst(const ColumnTable& table, Source& source) {
    const std::size_t rows = std::min<std::uint64_t>(source.rows, 1000);
    std::vector<double> values(3 * rows);
    if (rows < 4 || widen(source.positions->fetch(0, rows), rows, 3, 1, values.data()) < rows) return;
    std::array<std::set<double>, 3> distinct;
    std::array<bool, 3> whole{true, true, true};
    for (std::size_t i = 0; i < values.size(); ++i) {
        distinct.at(i % 3).insert(values[i]);
        whole.at(i % 3) = whole.at(i % 3) && values[i] == std::floor(values[i]);
    }
    const bool likeIds = whole[0] && distinct[0].size() == rows && !whole[1] && !whole[2];
    const bool likeMasses = distinct[0].size() == 1 && values[0] > 0 && distinct[1].size() == rows;
    if (!likeIds && !likeMasses) return;
    reject(table.path, "its columns have no names, and the first looks like {}; name them, as in --columns {},x,y,z",
           likeIds ? "IDs" : "masses", likeIds ? "id" : "mass");
}

class ColumnReader {
public:
    ColumnReader(const ColumnTable& table, std::vector<Heading> headings)
        : table_(table), headings_(std::move(headings)) {}

    Contents read() {
        contents_.stated.format = table_.format;
        Source& source = contents_.sources.emplace_back();
        source.name = table_.path;
        source.rows = table_.rows;
        source.positions = open({"x", "y", "z"}, &contents_.stated.lengthInCm);
        if (!source.positions) rejectMissing("x");
        source.velocities = open({"vx", "vy", "vz"}, &contents_.stated.velocityInCmPerS);
        source.masses = open({"mass"}, &contents_.stated.massInG);
        source.ids = open({"id"}, nullptr);
        source.types = open({"type"}, nullptr);
        if (const std::string unused = listNames(true); !unused.empty()) {
            contents_.stated.assumptions.push_back(
                fmt::format("These columns are not read: {}. To read one, name them all with --columns.", unused));
        }
        return std::move(contents_);
    }

private:
    [[nodiscard]] std::string listNames(bool unusedOnly) const {
        constexpr std::size_t kMostListed = 12;
        std::vector<std::string> names;
        for (const Heading& heading : headings_) {
            if (heading.name.empty() || heading.name == "-" || (unusedOnly && !heading.role.empty())) continue;
            if (names.size() <= kMostListed)
                names.push_back(names.size() < kMostListed ? excerpt(heading.name) : "...");
        }
        return fmt::format("{}", fmt::join(names, ", "));
    }

    [[noreturn]] void rejectMissing(std::string_view role) const {
        reject(table_.path, "it has no column {} among {}; name the columns with --columns", role, listNames(false));
    }

    [[nodiscard]] std::optional<std::size_t> find(std::string_view role) const {
        std::optional<std::size_t> found;
        for (std::size_t i = 0; i < headings_.size(); ++i) {
            if (headings_[i].role != role) continue;
            if (found)
                reject(table_.path, "columns {} and {} both mean {}; choose with --columns", *found + 1, i + 1, role);
            found = i;
        }
        return found;
    }

    /// All of the roles or none. A null `unitInCgs` marks whole numbers.
    std::unique_ptr<Field> open(std::initializer_list<std::string_view> roles, double* unitInCgs) {
        if (std::none_of(roles.begin(), roles.end(), [&](std::string_view role) { return find(role); })) return nullptr;
        std::vector<std::size_t> indices;
        for (const std::string_view role : roles) {
            if (!find(role)) rejectMissing(role);
            indices.push_back(*find(role));
        }
        if (unitInCgs != nullptr) *unitInCgs = unitOf(indices);
        return table_.open(indices, unitInCgs == nullptr);
    }

    double unitOf(const std::vector<std::size_t>& indices) {
        const Heading* first = nullptr;
        for (const std::size_t index : indices) {
            const Heading& heading = headings_[index];
            if (first == nullptr && !heading.unit.empty()) first = &heading;
            if (heading.unit.empty() || lowerCase(heading.unit) == lowerCase(first->unit)) continue;
            reject(table_.path, "column {} is in {}, but column {} is in {}", first->role, excerpt(first->unit),
                   heading.role, excerpt(heading.unit));
        }
        if (first == nullptr) return 0;
        Stated& stated = contents_.stated;
        const Dimension dimension = dimensionOfRole(first->role);
        const auto unit = parseUnit(first->unit, dimension);
        if (!unit) {
            stated.assumptions.push_back(fmt::format("The unit '{}' of column {} is not understood, and is not used.",
                                                     excerpt(first->unit), first->role));
            return 0;
        }
        if (dimension == Dimension::velocity) return unit->inCgs;
        if (stated.perH && *stated.perH != unit->perH) {
            reject(table_.path,
                   "of its units of length and mass, both or neither must end in /h; --columns sets them aside");
        }
        stated.perH = unit->perH;
        return unit->inCgs;
    }

    const ColumnTable& table_;
    std::vector<Heading> headings_;
    Contents contents_;
};

}  // namespace

Heading::Heading(std::string_view text) : name(trim(text)), role(roleOfName(name)) {
    // The unit follows in brackets or after a slash; after an underscore or a space, only a known unit counts.
    constexpr std::size_t kLongestName = 32;
    for (std::size_t at = 1; role.empty() && at < std::min(name.size(), kLongestName); ++at) {
        if (std::string_view("[(/_ ").find(name[at]) == std::string_view::npos) continue;
        const std::string candidate = roleOfName(name.substr(0, at));
        std::string rest(trim(std::string_view(name).substr(at + 1)));
        if (rest.ends_with(']') || rest.ends_with(')')) rest.pop_back();
        if (name[at] == '_') std::replace(rest.begin(), rest.end(), '_', '/');
        const bool known = parseUnit(rest, dimensionOfRole(candidate)) && !parseReal(rest);
        if (candidate.empty() || !(known || name[at] == '[' || name[at] == '(')) continue;
        role = candidate;
        unit = rest;
    }
}

bool namesPositions(const std::vector<Heading>& headings) {
    const auto has = [&](const char* role) {
        return std::any_of(headings.begin(), headings.end(), [&](const Heading& each) { return each.role == role; });
    };
    return has("x") && has("y") && has("z");
}

Contents readColumns(const ColumnTable& table, const std::string& chosen) {
    if (!chosen.empty()) {
        std::vector<Heading> headings = splitHeadings(chosen);
        if (headings.size() != table.columns) {
            reject(table.path, "it has {} columns, but --columns names {}; write - for one that is not read",
                   table.columns, headings.size());
        }
        return ColumnReader(table, std::move(headings)).read();
    }
    if (!table.headings.empty()) return ColumnReader(table, table.headings).read();
    const char* usual = usualColumns(table);
    Contents contents = ColumnReader(table, splitHeadings(usual)).read();
    if (contents.sources.front().masses) requirePositionsFirst(table, contents.sources.front());
    contents.stated.assumptions.push_back(
        fmt::format("The columns have no names: they are taken as {}. Give --columns if they are others.", usual));
    return contents;
}

}  // namespace isohalo::io
