#pragma once

#include <map>
#include <string>
#include <string_view>

#include "isohalo/stream.hpp"
#include "isohalo/track.hpp"

namespace isohalo::python {

/// Keyword arguments, each value as it would be typed on the command line.
using Keywords = std::map<std::string, std::string>;

struct Settings {
    /// Takes the keywords of the function named `call`. Throws TypeError at one that it does not have.
    Settings(std::string_view call, const Keywords& keywords);

    InputOptions input;
    FinderOptions finder;
    RunOptions run;
    StreamOptions stream;
    TrackOptions track;
};

/// A message in which each "--some-option" has become the keyword "some_option".
std::string withKeywords(std::string_view message);

}  // namespace isohalo::python
