#pragma once

#include "options/table.hpp"

namespace isohalo::python {

/// Keyword arguments, each value as it would be typed on the command line.
using Keywords = std::map<std::string, std::string>;

/// Takes the keywords of the function named `call`. Throws TypeError at one that it does not have.
Settings settingsOf(std::string_view call, const Keywords& keywords);

/// A message in which each "--some-option" has become the keyword "some_option".
std::string withKeywords(std::string_view message);

}  // namespace isohalo::python
