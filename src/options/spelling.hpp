#pragma once

#include <string>
#include <vector>

namespace isohalo {

/// "; did you mean NAME?" with the name that a mistyped or shortened word is nearest to. Empty where none is near.
std::string suggestionFor(const std::string& typed, const std::vector<std::string>& names);

}  // namespace isohalo
