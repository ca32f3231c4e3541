#include "io/settings_file.hpp"

#include "io/failure.hpp"
#include "io/text.hpp"
#include "io/text_file.hpp"

namespace isohalo::io {

SettingsFile::SettingsFile(const std::filesystem::path& path) : path_(path) {
    TextFile(path).forEachLine({}, [this](std::string_view line, TextPosition /*position*/) {
        line = line.substr(0, line.find('#'));
        if (const std::size_t equals = line.find('='); equals != std::string_view::npos) {
            std::string value(line.substr(equals + 1));
            std::erase_if(value, [](char c) { return c == '"' || c == '\''; });
            values_[std::string(trim(line.substr(0, equals)))] = trim(value);
        }
        return true;
    });
}

std::optional<std::string> SettingsFile::word(const std::string& name) const {
    const auto found = values_.find(name);
    if (found == values_.end()) return std::nullopt;
    return found->second.substr(0, found->second.find_first_of(" \t;"));
}

std::optional<double> SettingsFile::number(const std::string& name) const {
    const std::optional<std::string> first = word(name);
    if (!first) return std::nullopt;
    const std::string text = lowerCase(*first);
    if (text == "true" || text == "false") return text == "true" ? 1 : 0;
    // PKDGRAV3's files are Python, so there "0.25 + 0.05" is not a number with a remark.
    const std::string_view rest = trim(std::string_view(values_.at(name)).substr(text.size()));
    const bool isFormula = rest.find_first_of("+-*/") == 0 && !rest.starts_with("//") && !rest.starts_with("/*");
    if (const auto value = parseReal(text); value && !isFormula) return value;
    reject(path_.string(), "{} is '{}', not a number; write its value there", name, excerpt(values_.at(name)));
}

}  // namespace isohalo::io
