// The options as Python and C name them: "--some-option" is the keyword "some_option".
#pragma once

#include "isohalo/error.hpp"
#include "options/table.hpp"

namespace isohalo {

/// Each value is as it would be typed on the command line.
using Keywords = std::map<std::string, std::string>;

class UnknownKeyword : public InputError {
public:
    using InputError::InputError;
};

/// Takes the keywords of the function named `call`.
Settings settingsOf(std::string_view call, const Keywords& keywords);

/// A message in which each option has become its keyword.
std::string withKeywords(std::string_view message);

}  // namespace isohalo
