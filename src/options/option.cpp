#include "options/option.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "core/math.hpp"
#include "core/text.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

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
    return math::pow(rest == "b" ? 1000.0 : 1024.0, static_cast<double>(power + 1));
}

/// A list as it is, and a scalar as a list of one.
auto elementsOf(const auto& held) { return std::vector{held}; }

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

std::size_t parseChoice(const std::string& text, const std::string& choices) {
    const std::vector<std::string> words = splitList(choices, '|');
    const auto found = std::ranges::find(words, lowerCase(trim(text)));
    if (found == words.end()) throw InputError("one of " + choices);
    return static_cast<std::size_t>(found - words.begin());
}

std::vector<std::string> splitList(const std::string& text, char separator) {
    std::vector<std::string> fields;
    for (std::size_t start = 0; start <= text.size();) {
        const std::size_t end = std::min(text.find(separator, start), text.size());
        fields.emplace_back(trim(std::string_view(text).substr(start, end - start)));
        start = end + 1;
    }
    return fields;
}

std::string Option::typed() const {
    const Attribute content = value();
    if (isFlag() && content != Attribute("")) {
        return (std::get<std::int64_t>(content) != 0) != names.starts_with("--no-") ? "true" : "false";
    }
    return std::visit([](const auto& held) { return fmt::format("{}", fmt::join(elementsOf(held), ",")); }, content);
}

void Option::check() const {
    if (!limit.holds) return;
    const auto checkEach = [this]<class T>(const std::vector<T>& numbers) {
        if constexpr (std::is_arithmetic_v<T>) {
            for (const T number : numbers) {
                if (limit.holds(static_cast<double>(number))) continue;
                throw InputError(fmt::format(fmt::runtime(limit.message), name(), number, limit.words));
            }
        }
    };
    std::visit([&](const auto& held) { checkEach(elementsOf(held)); }, value());
}

void Option::set(const std::string& text) const {
    try {
        parse(text);
    } catch (const InputError& expected) {
        throw InputError(fmt::format("{} is '{}', but must be {}", name(), text, expected.what()));
    }
}

Option& OptionList::addParser(const std::string& syntax, std::function<void(const std::string&)> parse,
                              std::string help) {
    const std::size_t space = syntax.find(' ');
    const std::string valueName = space == std::string::npos ? "" : syntax.substr(space + 1);
    return all.emplace_back(Option{syntax.substr(0, space), valueName, std::move(help), section, std::move(parse)});
}

}  // namespace isohalo
