#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace isohalo::cli {

/// Each of these throws InputError with what the text should have been.
double parseReal(const std::string& text);
std::int64_t parseInteger(const std::string& text, std::int64_t lowest, std::int64_t highest);
std::uint64_t parseUnsigned(const std::string& text);
/// "512MiB", "1.5 GB", "2G" (binary) or plain bytes.
std::uint64_t parseSize(const std::string& text);
bool parseTruth(const std::string& text);
/// The fields between commas.
std::vector<std::string> splitList(const std::string& text);
std::string formatReal(double value);

/// Reads a number, a string, a path, an optional one of those, or a list of them with commas.
template <class T>
void parseInto(const std::string& text, T& target) {
    if constexpr (std::is_floating_point_v<T>) {
        target = static_cast<T>(parseReal(text));
    } else if constexpr (std::is_same_v<T, std::uint64_t>) {
        target = parseUnsigned(text);
    } else if constexpr (std::is_integral_v<T>) {
        target = static_cast<T>(parseInteger(text, std::numeric_limits<T>::min(), std::numeric_limits<T>::max()));
    } else if constexpr (requires { target.has_value(); }) {
        parseInto(text, target.emplace());
    } else if constexpr (requires { target.emplace_back(); }) {
        target.clear();
        for (const std::string& field : splitList(text)) parseInto(field, target.emplace_back());
    } else {
        target = text;
    }
}

struct Option {
    enum class Kind { flag, value, repeated, argument, optionalArgument, arguments };

    Kind kind;
    std::string names;  ///< "-o,--output", or "SNAPSHOT" for an argument
    std::string valueName;
    std::string help;
    std::string section;
    std::function<void(const std::string&)> parse;
    int rivalry = 0;  ///< of the options that share a number above 0, only one may be given

    /// The last of the names.
    [[nodiscard]] std::string name() const { return names.substr(names.rfind(',') + 1); }
    /// Parses the text; an error names the option.
    void set(const std::string& text) const;
};

/// What a command accepts, from the command line and from --config alike. The targets must outlive the list.
/// A number's value at the time of the call is shown in the help as its default.
class OptionList {
public:
    using Parser = std::function<void(const std::string&)>;

    /// The heading in the help for the options that follow.
    void section(std::string title) { section_ = std::move(title); }
    void flag(const std::string& names, bool& target, const std::string& help);
    void flag(const std::string& names, const std::function<void(bool)>& take, const std::string& help);
    void size(const std::string& names, std::uint64_t& bytes, const std::string& help);
    void custom(const std::string& names, const std::string& valueName, Parser parse, const std::string& help);
    /// May be given many times; `parse` is called for each.
    void repeated(const std::string& names, const std::string& valueName, Parser parse, const std::string& help);
    void argument(const std::string& name, std::filesystem::path& target, const std::string& help,
                  bool required = true);
    void arguments(const std::string& name, std::vector<std::filesystem::path>& target, const std::string& help);
    /// At most one of these may be given. One on the command line sets aside those in the --config file.
    void exclusive(const std::vector<std::string>& names);

    template <class T>
    void value(const std::string& names, const std::string& valueName, T& target, std::string help) {
        if constexpr (std::is_arithmetic_v<T>) {
            if (target != 0) help += " [" + formatReal(static_cast<double>(target)) + "]";
        }
        custom(
            names, valueName, [&target](const std::string& text) { parseInto(text, target); }, help);
    }

    template <class T>
    void choice(const std::string& names, T& target, const std::vector<std::pair<std::string, T>>& choices,
                std::string help) {
        std::vector<std::string> words;
        for (const auto& [word, meaning] : choices) {
            words.push_back(word);
            if (meaning == target) help += " [" + word + "]";
        }
        pick(
            names, words, [&target, choices](std::size_t index) { target = choices[index].second; }, help);
    }

    [[nodiscard]] const std::vector<Option>& all() const { return options_; }

private:
    void pick(const std::string& names, const std::vector<std::string>& words,
              const std::function<void(std::size_t)>& take, const std::string& help);

    std::vector<Option> options_;
    std::string section_ = "Options";
    int rivalries_ = 0;
};

}  // namespace isohalo::cli
