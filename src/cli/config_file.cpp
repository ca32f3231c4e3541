#include "cli/config_file.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "core/text.hpp"
#include "io/text_file.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cli {
namespace {

/// TOML must be UTF-8 throughout, but a line of comment in another code page changes no option.
std::string withoutCommentLines(const std::string& text) {
    std::istringstream lines(text);
    std::string kept;
    for (std::string line; std::getline(lines, line);) kept += (trim(line).starts_with('#') ? "" : line) + "\n";
    return kept;
}

std::string normalKey(std::string_view key) {
    std::string normal = lowerCase(key.substr(std::min(key.find_first_not_of('-'), key.size())));
    std::ranges::replace(normal, '_', '-');
    return normal;
}

std::string asTyped(const toml::node& node, const std::string& place) {
    if (const auto* text = node.as_string()) return text->get();
    if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
    if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
    if (const auto* truth = node.as_boolean()) return truth->get() ? "true" : "false";
    throw InputError(place + ": a value must be a number, a string, true, false, or an array of those");
}

ConfigEntry toEntry(const std::string& table, std::string_view key, const toml::node& node, const std::string& file) {
    ConfigEntry entry{table, normalKey(key), {}, fmt::format("{}, line {}", file, node.source().begin.line)};
    if (const auto* array = node.as_array()) {
        for (const toml::node& element : *array) entry.values.push_back(asTyped(element, entry.place));
    } else {
        entry.values.push_back(asTyped(node, entry.place));
    }
    return entry;
}

toml::table parse(const std::filesystem::path& path) {
    try {
        return toml::parse(withoutCommentLines(io::readTextFile(path)));
    } catch (const toml::parse_error& error) {
        throw InputError(fmt::format("{}, line {}: not TOML: {} (text needs quotes, and a number a decimal point)",
                                     path.string(), error.source().begin.line, error.description()));
    }
}

}  // namespace

std::vector<ConfigEntry> readConfigFile(const std::filesystem::path& path) {
    const toml::table root = parse(path);
    std::vector<ConfigEntry> entries;
    for (const auto& [key, node] : root) {
        if (!node.is_table()) entries.push_back(toEntry("", key, node, path.string()));
    }
    for (const auto& [name, table] : root) {
        if (!table.is_table()) continue;
        for (const auto& [key, node] : *table.as_table()) {
            entries.push_back(toEntry(normalKey(name), key, node, path.string()));
        }
    }
    return entries;
}

}  // namespace isohalo::cli
