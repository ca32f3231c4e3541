// An option ties a name on the command line to a variable, which must outlive it.
#pragma once

#include <functional>
#include <limits>
#include <optional>

#include "isohalo/catalogue.hpp"

namespace isohalo {

/// Each parser throws InputError with what the text should have been.
double parseReal(const std::string& text);
std::int64_t parseInteger(const std::string& text, std::int64_t lowest, std::int64_t highest);
std::uint64_t parseUnsigned(const std::string& text);
/// "512MiB", "1.5 GB", "2G" (binary) or plain bytes.
std::uint64_t parseSize(const std::string& text);
bool parseTruth(const std::string& text);
/// The place of the text among `choices`, such as "space|phase".
std::size_t parseChoice(const std::string& text, const std::string& choices);
std::vector<std::string> splitList(const std::string& text, char separator = ',');

/// Reads a scalar, an optional one, or a list with commas. An enum's `choices` are in the order of its values.
template <class T>
void parseInto(const std::string& text, T& target, const std::string& choices = "") {
    if constexpr (std::is_same_v<T, bool>) {
        target = parseTruth(text);
    } else if constexpr (std::is_enum_v<T>) {
        target = static_cast<T>(parseChoice(text, choices));
    } else if constexpr (std::is_floating_point_v<T>) {
        target = static_cast<T>(parseReal(text));
    } else if constexpr (std::is_same_v<T, std::uint64_t>) {
        target = parseUnsigned(text);
    } else if constexpr (std::is_integral_v<T>) {
        target = static_cast<T>(parseInteger(text, std::numeric_limits<T>::min(), std::numeric_limits<T>::max()));
    } else if constexpr (requires { target.has_value(); }) {
        parseInto(text, target.emplace(), choices);
    } else if constexpr (requires { target.emplace_back(); }) {
        target.clear();
        for (const std::string& field : splitList(text)) parseInto(field, target.emplace_back(), choices);
    } else {
        target = choices.empty() ? text : splitList(choices, '|')[parseChoice(text, choices)];
    }
}

/// A variable as /Parameters would hold it. An unset one is the empty string.
template <class T>
Attribute toAttribute(const T& value, const std::string& choices) {
    if constexpr (std::is_enum_v<T>) {
        return splitList(choices, '|').at(static_cast<std::size_t>(value));
    } else if constexpr (std::is_same_v<T, std::uint64_t>) {
        return std::to_string(value);  // a seed may not fit a signed integer
    } else if constexpr (std::is_arithmetic_v<T>) {
        return static_cast<std::conditional_t<std::is_integral_v<T>, std::int64_t, double>>(value);
    } else if constexpr (requires { value.has_value(); }) {
        return value ? toAttribute(*value, choices) : "";
    } else if constexpr (std::is_convertible_v<T, std::string>) {
        return std::string(value);
    } else if constexpr (std::is_same_v<T, std::vector<std::string>>) {
        std::string words;
        for (const std::string& word : value) words += (words.empty() ? "" : ",") + word;
        return words;
    } else {
        using Number = std::conditional_t<std::is_integral_v<typename T::value_type>, std::int64_t, double>;
        return value.empty() ? Attribute("") : std::vector<Number>(value.begin(), value.end());
    }
}

/// The numbers that an option allows.
struct Limit {
    std::function<bool(double)> holds{};
    std::string words{};
    std::string message = "{0} is {1}, but must be {2}";  ///< of the option's name, the number and `words`
};

struct Option {
    std::string names;      ///< "-o,--output", or "SNAPSHOT" for an argument
    std::string valueName;  ///< "N", or the choices "space|phase"; empty for a flag or an argument
    std::string help;       ///< ends with the default in brackets, where there is one
    std::string section;
    std::function<void(const std::string&)> parse;
    std::function<Attribute()> value{};
    std::string pythonType{};
    bool repeats = false;     ///< `parse` takes each of many values, and not only the last
    bool isOptional = false;  ///< an argument that may be left out
    Limit limit{};
    std::string rivalry{};
    std::string parameter{};
    std::optional<std::string> formerValue{};

    Option& within(Limit allowed) { return with(limit, std::move(allowed)); }
    /// Only one of the options that set the same `subject` may be given.
    Option& aloneSets(std::string subject) { return with(rivalry, std::move(subject)); }
    /// Names the option's attribute in /Parameters.
    Option& recordedAs(std::string attribute) { return with(parameter, std::move(attribute)); }
    /// The value, as typed, that gives the results of releases without this option; "" for leaving it unset.
    Option& formerly(const std::string& text) { return with(formerValue, std::optional(text)); }
    Option& inPython(std::string type) { return with(pythonType, std::move(type)); }

    /// The last of the names.
    [[nodiscard]] std::string name() const { return names.substr(names.rfind(',') + 1); }
    [[nodiscard]] bool isFlag() const { return names.starts_with('-') && valueName.empty(); }
    /// The variable's value as it would be typed; empty where it is unset.
    [[nodiscard]] std::string typed() const;
    /// Parses the text into the variable; an error names the option.
    void set(const std::string& text) const;
    /// Throws InputError where the variable is outside the limit.
    void check() const;

private:
    template <class T>
    Option& with(T& member, T content) {
        member = std::move(content);
        return *this;
    }
};

/// What a command or a Python function accepts.
struct OptionList {
    std::vector<Option> all;
    std::string section = "Options";  ///< the heading, in the help, of the options that are added next

    /// `syntax` is the names, then the value's name if there is one, as in "-o,--output PATH".
    Option& addParser(const std::string& syntax, std::function<void(const std::string&)> parse, std::string help);

    /// The target's present value is the default. A flag named --no-X turns its target off.
    template <class T>
    Option& add(const std::string& syntax, T& target, std::string help) {
        Option& option = addParser(syntax, {}, std::move(help));
        const std::string choices = option.valueName.find('|') == std::string::npos ? "" : option.valueName;
        option.parse = [&target, choices](const std::string& text) { parseInto(text, target, choices); };
        option.value = [&target, choices] { return toAttribute(target, choices); };
        option.pythonType = pythonTypeOf<T>();
        if constexpr (std::is_same_v<T, bool>) {
            if (syntax.starts_with("--no-")) option.parse = [&target](auto& text) { target = !parseTruth(text); };
        } else if (const std::string usual = option.typed(); !usual.empty() && usual != "0") {
            option.help += " [" + usual + "]";
        }
        return option;
    }

private:
    template <class T>
    static std::string pythonTypeOf() {
        if constexpr (std::is_arithmetic_v<T>) {
            return std::is_same_v<T, bool> ? "bool" : std::is_integral_v<T> ? "int" : "float";
        } else if constexpr (requires(T list) { list.emplace_back(); }) {
            return "Sequence[" + pythonTypeOf<typename T::value_type>() + "]";
        } else if constexpr (requires(T optional) { optional.has_value(); }) {
            return pythonTypeOf<typename T::value_type>();
        } else {
            return std::is_same_v<T, std::filesystem::path> ? "str | PathLike[str]" : "str";
        }
    }
};

}  // namespace isohalo
