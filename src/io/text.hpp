#pragma once

#include <cstdint>
#include <optional>

#include "core/text.hpp"

namespace isohalo::io {

/// Shortened and made printable, for messages.
std::string excerpt(std::string_view text);

/// All of `text` as a number, whatever the locale. Takes a plus sign, a typeset minus, Fortran's D exponent, "nan" and
/// "inf".
std::optional<double> parseReal(std::string_view text, char decimalMark = '.');
/// All of `text` as decimal digits.
std::optional<std::uint64_t> parseWhole(std::string_view text);

}  // namespace isohalo::io
