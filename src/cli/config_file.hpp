#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace isohalo::cli {

/// One key of a --config file.
struct ConfigEntry {
    std::string table;                ///< empty at the top level
    std::string key;                  ///< in lower case, with hyphens between its words
    std::vector<std::string> values;  ///< as they would be typed; several for an array
    std::string place;                ///< the file and line, for messages
};

/// Returns the file's top-level entries first. Throws InputError at a file that is not TOML.
std::vector<ConfigEntry> readConfigFile(const std::filesystem::path& path);

}  // namespace isohalo::cli
