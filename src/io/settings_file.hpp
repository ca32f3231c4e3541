#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace isohalo::io {

/// A simulation code's lines of "name = value". As for the codes themselves, a value ends with its first word.
class SettingsFile {
public:
    explicit SettingsFile(const std::filesystem::path& path);

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }
    [[nodiscard]] std::optional<std::string> word(const std::string& name) const;
    /// Throws InputError at a value that is no number, or is a formula.
    [[nodiscard]] std::optional<double> number(const std::string& name) const;
    [[nodiscard]] bool flag(const std::string& name) const { return number(name).value_or(0) != 0; }

private:
    std::filesystem::path path_;
    std::map<std::string, std::string> values_;
};

}  // namespace isohalo::io
