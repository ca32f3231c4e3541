#include "trees/series.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "catalogue/locate.hpp"
#include "io/failure.hpp"
#include "io/parts.hpp"
#include "io/text.hpp"

namespace isohalo::trees {
namespace {

std::optional<int> numberInName(const std::filesystem::path& path) {
    const std::string stem = io::PartName(path.filename()).stem;
    const std::optional<u64> number = io::parseWhole(stem.substr(stem.rfind('_') + 1));
    return number && *number <= std::numeric_limits<int>::max() ? std::optional(static_cast<int>(*number))
                                                                : std::nullopt;
}

void requireSameRun(const SeriesFrame& earlier, const SeriesFrame& later) {
    for (const auto& [group, name] :
         {std::pair{"Header", "BoxSize"}, {"Parameters", "UnitLength_in_cm"}, {"Parameters", "UnitMass_in_g"}}) {
        const double one = numberOf(earlier.outline.catalogue, group, name);
        const double other = numberOf(later.outline.catalogue, group, name);
        if (std::fabs(one - other) > 1e-5 * other)
            io::reject(later.path(), "it is of another run than {}: its {} is {:g}, not {:g}", earlier.path(), name,
                       other, one);
    }
    if (!(earlier.time < later.time))
        io::reject(later.path(), "its time, {:g}, is not after that of {}", later.time, earlier.path());
}

}  // namespace

double numberOf(const Catalogue& catalogue, const std::string& group, const std::string& name, double absent) {
    const auto attributes = catalogue.attributes().find(group);
    if (attributes == catalogue.attributes().end() || !attributes->second.contains(name)) return absent;
    const Attribute& value = attributes->second.at(name);
    if (const auto* whole = std::get_if<i64>(&value)) return static_cast<double>(*whole);
    if (const auto* list = std::get_if<std::vector<double>>(&value))
        return list->empty() ? absent : std::ranges::max(*list);
    const auto* real = std::get_if<double>(&value);
    return real != nullptr ? *real : absent;
}

i64 rowsOfTable(const CatalogueOutline& outline, const std::string& table) {
    const std::pair<const std::string, u64>* first = nullptr;
    for (const auto& column : outline.rows) {
        if (!column.first.starts_with(table + "/")) continue;
        if (first == nullptr) first = &column;
        if (column.second != first->second) {
            io::reject(outline.files.front().string(), "it is damaged: its {} has {} rows, but its {} has {}",
                       column.first, column.second, first->first, first->second);
        }
    }
    return first != nullptr ? static_cast<i64>(first->second) : 0;
}

void protectCatalogue(const std::filesystem::path& output, const CatalogueOutline& input) {
    std::error_code absent;
    for (const std::filesystem::path& file : input.files) {
        if (std::filesystem::equivalent(output, file, absent))
            throw InputError(output.string() + " is the input, and is never replaced; choose another name");
    }
}

CheckedColumns::CheckedColumns(const CatalogueOutline& outline, const std::vector<std::string>& names)
    : path_(outline.files.front().string()), loaded_(loadCatalogue(path_, names)) {
    for (const auto& [name, column] : loaded_.columns()) {
        if (!outline.rows.contains(name) || column.rows() != outline.rows.at(name))
            io::reject(path_, "its {} has changed while it was read, or is damaged", name);
    }
}

const std::vector<double>& CheckedColumns::reals(const std::string& name, std::size_t width) const {
    const auto* values = std::get_if<std::vector<double>>(&column(name).values);
    if (values == nullptr || column(name).width != width)
        io::reject(path_, "it is damaged: its {} is not a table of real numbers, {} wide", name, width);
    if (!std::ranges::all_of(*values, [](double value) { return std::isfinite(value); }))
        io::reject(path_, "it is damaged: its {} has a value that is not finite", name);
    return *values;
}

std::vector<i64> CheckedColumns::integers(const std::string& name, std::size_t width) const {
    if (std::holds_alternative<std::vector<double>>(column(name).values) || column(name).width != width)
        io::reject(path_, "it is damaged: its {} is not a table of whole numbers, {} wide", name, width);
    return std::visit([](const auto& values) { return std::vector<i64>(values.begin(), values.end()); },
                      column(name).values);
}

std::vector<i64> CheckedColumns::rows(const std::string& name, i64 count, i64 lowest) const {
    std::vector<i64> values = integers(name);
    for (const i64 value : values) {
        if (value < lowest || value >= count)
            io::reject(path_, "it is damaged: its {} has the value {}, which is out of range", name, value);
    }
    return values;
}

std::vector<std::filesystem::path> framesIn(const std::filesystem::path& folder) {
    std::vector<std::pair<double, std::filesystem::path>> timed;
    for (const std::filesystem::path& path : cataloguesIn(folder)) {
        if (path.filename().string().starts_with("fof_subhalo_tab_"))
            timed.emplace_back(numberOf(outlineCatalogue(path).catalogue, "Header", "Time"), path);
    }
    if (timed.empty()) io::reject(folder.string(), "this is no folder with the catalogues of a tracked run");
    std::ranges::sort(timed);
    std::vector<std::filesystem::path> paths;
    for (const auto& entry : timed) paths.push_back(entry.second);
    return paths;
}

Series::Series(const std::vector<std::filesystem::path>& paths) {
    if (paths.empty()) throw InputError("a series needs at least one catalogue");
    for (const std::filesystem::path& path : paths) {
        SeriesFrame frame{outlineCatalogue(path)};
        if (!frame.has("Subhalo/SubhaloTrackID"))
            throw InputError(frame.path() + " was not written by track: it has no SubhaloTrackID");
        frame.number = numberInName(path).value_or(static_cast<int>(frames_.size()));
        frame.time = numberOf(frame.outline.catalogue, "Header", "Time");
        frame.subhalos = rowsOfTable(frame.outline, "Subhalo");
        frame.groups = rowsOfTable(frame.outline, "Group");
        rowsOfTable(frame.outline, "Orphan");
        if (!frames_.empty()) {
            frame.firstNode = nodeCount();
            requireSameRun(frames_.back(), frame);
        }
        frames_.push_back(std::move(frame));
    }
}

i32 Series::frameOf(i64 node) const {
    return static_cast<i32>(std::ranges::upper_bound(frames_, node, {}, &SeriesFrame::firstNode) - frames_.begin()) - 1;
}

}  // namespace isohalo::trees
