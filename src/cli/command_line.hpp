#pragma once

#include "cli/command.hpp"

namespace isohalo::cli {

using Commands = std::vector<std::unique_ptr<Command>>;

/// Sets the named command's options: from the top level of its --config file, then from that file's table for the
/// command, then from the arguments. The later ones win. Throws InputError at bad usage.
/// Returns that command, or else the text that answers --help or --version.
std::variant<Command*, std::string> parseCommandLine(std::vector<std::string> arguments, const Commands& commands);

}  // namespace isohalo::cli
