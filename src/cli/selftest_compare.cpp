#include "cli/selftest_compare.hpp"

#include <fmt/core.h>

#include <cstring>
#include <set>

#include "isohalo/catalogue.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cli {
namespace {

namespace fs = std::filesystem;

/// The first file of each catalogue, relative to `folder`.
std::set<fs::path> cataloguesUnder(const fs::path& folder) {
    std::set<fs::path> paths;
    for (const fs::path& path : fs::recursive_directory_iterator(folder)) {
        const std::string name = path.filename();
        if (name.starts_with("fof_subhalo_tab_") && name.ends_with(".0.hdf5"))
            paths.insert(path.lexically_relative(folder));
    }
    return paths;
}

std::string differenceOf(const Column& expected, const Column& found) {
    if (found.width != expected.width || found.values.index() != expected.values.index()) return "has another type";
    if (found.rows() != expected.rows()) return fmt::format("has {} rows, not {}", found.rows(), expected.rows());
    const auto compare = [&]<class List>(const List& right) -> std::string {
        const List& given = std::get<List>(found.values);
        for (std::size_t i = 0; i < right.size(); ++i) {
            // Bits, so that a NaN equals itself and the zeros differ.
            if (std::memcmp(&given[i], &right[i], sizeof right[i]) !=
                0)  // NOLINT(bugprone-suspicious-memory-comparison)
                return fmt::format("has {} in row {}, not {}", given[i], i / expected.width, right[i]);
        }
        return "";
    };
    return std::visit(compare, expected.values);
}

std::string differenceOf(const Catalogue& expected, const Catalogue& found) {
    for (const auto& [name, column] : expected.columns()) {
        const std::string difference = found.has(name) ? differenceOf(column, found.column(name)) : "is missing";
        if (!difference.empty()) return fmt::format("{} {}", name, difference);
    }
    return found.columns().size() > expected.columns().size() ? "there are datasets too many" : "";
}

}  // namespace

std::string firstDifference(const fs::path& expected, const fs::path& found) {
    const std::set<fs::path> names = cataloguesUnder(expected);
    if (cataloguesUnder(found) != names) return "the catalogues have other names";
    bool hasGroups = false;
    for (const fs::path& name : names) {
        const Catalogue right = loadCatalogue(expected / name);
        const std::string difference = differenceOf(right, loadCatalogue(found / name));
        if (!difference.empty()) return fmt::format("{}: {}", name.filename().string(), difference);
        hasGroups = hasGroups || right.column("Group/GroupLen").rows() > 0;
    }
    if (!hasGroups) throw Error("the CPU found none of the made-up halos");
    return "";
}

}  // namespace isohalo::cli
