#pragma once

#include <string>
#include <vector>

#include "cli/option_list.hpp"

namespace isohalo::cli {

/// A command as the parser sees it.
struct Syntax {
    std::string name;
    std::string purpose;
    std::string examples;
    OptionList options;
};

struct Invocation {
    std::size_t command = 0;
    std::string answer;  ///< the text for --help or --version; if there is one, nothing is to be run
    /// What was typed for each option of the command. Empty for one that was not given.
    std::vector<std::vector<std::string>> values;
};

/// Sets no option. Throws InputError at bad usage.
Invocation parseCommandLine(std::vector<std::string> arguments, const std::vector<Syntax>& commands);

}  // namespace isohalo::cli
