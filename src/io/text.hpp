#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace isohalo::io {

std::string lowerCase(std::string_view text);
std::string_view trim(std::string_view text);
/// Shortened and made printable, for messages.
std::string excerpt(std::string_view text);

/// All of `text` as a number, whatever the locale. Takes a plus sign, a typeset minus, Fortran's D exponent, "nan" and
/// "inf".
std::optional<double> parseReal(std::string_view text, char decimalMark = '.');
/// All of `text` as decimal digits.
std::optional<std::uint64_t> parseWhole(std::string_view text);

}  // namespace isohalo::io
