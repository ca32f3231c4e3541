#include "io/text.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <charconv>

namespace isohalo::io {
namespace {

std::optional<double> parsePlainReal(std::string_view text, char decimalMark) {
    double value = 0;
    const fast_float::parse_options options(fast_float::chars_format::general, decimalMark);
    const auto [end, error] = fast_float::from_chars_advanced(text.data(), text.data() + text.size(), value, options);
    if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
    return value;
}

}  // namespace

std::string excerpt(std::string_view text) {
    constexpr std::size_t kLongest = 40;
    std::string shown(text.substr(0, kLongest));
    std::replace_if(
        shown.begin(), shown.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
    return text.size() > kLongest ? shown + "..." : shown;
}

std::optional<double> parseReal(std::string_view text, char decimalMark) {
    if (text.empty()) return std::nullopt;
    if (const auto value = parsePlainReal(text, decimalMark)) return value;
    constexpr std::string_view kTypesetMinus = "\xE2\x88\x92";
    std::string plain(text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text);
    for (std::size_t at = 0; (at = plain.find(kTypesetMinus, at)) != std::string::npos;) {
        plain.erase(at, kTypesetMinus.size() - 1)[at] = '-';
    }
    std::replace_if(
        plain.begin(), plain.end(), [](char c) { return c == 'D' || c == 'd'; }, 'e');
    return parsePlainReal(plain, decimalMark);
}

std::optional<std::uint64_t> parseWhole(std::string_view text) {
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
    return value;
}

}  // namespace isohalo::io
