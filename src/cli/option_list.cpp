#include "cli/option_list.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "io/text.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cli {
namespace {

using io::lowerCase;
using io::trim;

template <class T>
std::optional<T> toNumber(const std::string& text) {
    const std::string_view digits = trim(text);
    const char* end = digits.data() + digits.size();
    T value{};
    const auto result = std::from_chars(digits.data() + (digits.starts_with('+') ? 1 : 0), end, value);
    if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
    return value;
}

/// Also takes "1e6".
std::optional<std::int64_t> toInteger(const std::string& text) {
    if (const auto exact = toNumber<std::int64_t>(text)) return exact;
    const auto real = toNumber<double>(text);
    const bool hasExponent = text.find_first_of("eE") != std::string::npos;
    if (!real || !hasExponent || std::abs(*real) > 0x1p53 || *real != std::floor(*real)) return std::nullopt;
    return static_cast<std::int64_t>(*real);
}

std::optional<double> bytesPerUnit(const std::string& unit) {
    if (unit.empty() || unit == "b") return 1;
    const std::size_t power = std::string_view("kmgt").find(unit[0]);
    const std::string rest = unit.substr(1);
    if (power == std::string::npos || !(rest.empty() || rest == "b" || rest == "ib")) return std::nullopt;
    return std::pow(rest == "b" ? 1000.0 : 1024.0, static_cast<double>(power + 1));
}

}  // namespace

double parseReal(const std::string& text) {
    const auto value = toNumber<double>(text);
    if (!value || !std::isfinite(*value)) throw InputError("a finite number, such as 0.2 or 1e-3");
    return *value;
}

std::int64_t parseInteger(const std::string& text, std::int64_t lowest, std::int64_t highest) {
    const auto value = toInteger(text);
    if (!value) throw InputError("a whole number");
    if (*value < lowest || *value > highest) throw InputError(fmt::format("from {} to {}", lowest, highest));
    return *value;
}

std::uint64_t parseUnsigned(const std::string& text) {
    if (const auto exact = toNumber<std::uint64_t>(text)) return *exact;
    const auto value = toInteger(text);
    if (!value || *value < 0) throw InputError("a whole number, 0 or more");
    return static_cast<std::uint64_t>(*value);
}

std::uint64_t parseSize(const std::string& text) {
    const std::size_t unitStart = text.find_last_of("0123456789.") + 1;
    const auto count = toNumber<double>(text.substr(0, unitStart));
    const auto unit = bytesPerUnit(lowerCase(trim(text.substr(unitStart))));
    const double bytes = count && unit ? *count * *unit : 0;
    if (!(bytes >= 1 && bytes < 0x1p63)) throw InputError("a size above 0, such as 512MiB or 2GiB");
    return static_cast<std::uint64_t>(bytes);
}

bool parseTruth(const std::string& text) {
    const std::string word = lowerCase(trim(text));
    if (word != "true" && word != "false") throw InputError("true or false");
    return word == "true";
}

std::vector<std::string> splitList(const std::string& text) {
    std::vector<std::string> fields;
    for (std::size_t start = 0; start <= text.size();) {
        const std::size_t end = std::min(text.find(',', start), text.size());
        fields.emplace_back(trim(std::string_view(text).substr(start, end - start)));
        start = end + 1;
    }
    return fields;
}

std::string formatReal(double value) { return fmt::format("{}", value); }

void Option::set(const std::string& text) const {
    try {
        parse(text);
    } catch (const InputError& expected) {
        throw InputError(fmt::format("{} is '{}', but must be {}", name(), text, expected.what()));
    }
}

void OptionList::flag(const std::string& names, bool& target, const std::string& help) {
    flag(
        names, [&target](bool set) { target = set; }, help);
}

void OptionList::flag(const std::string& names, const std::function<void(bool)>& take, const std::string& help) {
    options_.push_back(
        {Option::Kind::flag, names, "", help, section_, [take](const std::string& text) { take(parseTruth(text)); }});
}

void OptionList::size(const std::string& names, std::uint64_t& bytes, const std::string& help) {
    custom(
        names, "SIZE", [&bytes](const std::string& text) { bytes = parseSize(text); }, help);
}

void OptionList::custom(const std::string& names, const std::string& valueName, Parser parse, const std::string& help) {
    options_.push_back({Option::Kind::value, names, valueName, help, section_, std::move(parse)});
}

void OptionList::repeated(const std::string& names, const std::string& valueName, Parser parse,
                          const std::string& help) {
    options_.push_back({Option::Kind::repeated, names, valueName, help, section_, std::move(parse)});
}

void OptionList::argument(const std::string& name, std::filesystem::path& target, const std::string& help,
                          bool required) {
    options_.push_back({required ? Option::Kind::argument : Option::Kind::optionalArgument, name, "", help, "Arguments",
                        [&target](const std::string& text) { target = text; }});
}

void OptionList::arguments(const std::string& name, std::vector<std::filesystem::path>& target,
                           const std::string& help) {
    options_.push_back({Option::Kind::arguments, name, "", help, "Arguments",
                        [&target](const std::string& text) { target.emplace_back(text); }});
}

void OptionList::exclusive(const std::vector<std::string>& names) {
    ++rivalries_;
    for (Option& option : options_) {
        if (std::ranges::find(names, option.name()) != names.end()) option.rivalry = rivalries_;
    }
}

void OptionList::pick(const std::string& names, const std::vector<std::string>& words,
                      const std::function<void(std::size_t)>& take, const std::string& help) {
    std::string all;
    for (const std::string& word : words) all += (all.empty() ? "" : "|") + word;
    const auto parse = [=](const std::string& text) {
        const auto found = std::ranges::find(words, lowerCase(trim(text)));
        if (found == words.end()) throw InputError("one of " + all);
        take(static_cast<std::size_t>(found - words.begin()));
    };
    custom(names, all, parse, help);
}

}  // namespace isohalo::cli
