#pragma once

#include "cli/command_line.hpp"

namespace isohalo::cli {

/// Sets the invoked command's options: from its --config file's top level, then from that file's table for the
/// command, then from the command line. The later ones win.
void applySettings(const Invocation& invocation, const std::vector<Syntax>& commands);

}  // namespace isohalo::cli
