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

/// Refuses, before it is read, what cannot be a list of options.
void requireShortText(const std::filesystem::path& path) {
    constexpr std::uint64_t kMostBytes = 1 << 20;
    const io::InputFile file(path);
    if (io::isText(file.readUpTo(0, kMostBytes / 1024)) && file.size() <= kMostBytes) return;
    throw InputError(
        fmt::format("{}: --config takes a TOML file of options, and this is {}; a snapshot is named without a flag",
                    path.string(), file.size() > kMostBytes ? "over 1 MiB" : "not text"));
}

/// The parser goes one call deeper for each dotted part of a key, with no limit of its own.
void requireShallowKeys(const std::string& text, const std::filesystem::path& path) {
    constexpr int kMostDots = 256;
    int dots = 0;
    int line = 1;
    for (const char letter : text) {
        line += letter == '\n' ? 1 : 0;
        dots = letter == '\n' || letter == ',' || letter == '=' ? 0 : dots + (letter == '.' ? 1 : 0);
        if (dots > kMostDots) {
            throw InputError(fmt::format("{}, line {}: a key has over {} dotted parts; an option's has at most 2",
                                         path.string(), line, kMostDots));
        }
    }
}

toml::table parse(const std::filesystem::path& path) {
    requireShortText(path);
    const std::string text = withoutCommentLines(io::readTextFile(path));
    requireShallowKeys(text, path);
    try {
        return toml::parse(text);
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
