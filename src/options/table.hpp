// The table of the library's options, and what follows from it.
#pragma once

#include "isohalo/stream.hpp"
#include "isohalo/track.hpp"
#include "options/option.hpp"

namespace isohalo {

/// The limit of --files.
inline constexpr int kMostFiles = 1'000'000;

/// The variables of all the table's options.
struct Settings {
    InputOptions input{};
    FinderOptions finder{};
    StreamOptions stream{};
    TrackOptions track{};
    RunOptions run{};
};

/// The table's rows for the `call` "read", "fof", "find", "stream" or "track"; by default all of them.
OptionList optionsOf(Settings& settings, std::string_view call = "");

/// Throws InputError, naming the option, at a number outside its row's limit.
void checkLimits(Settings settings);

/// Writes into /Parameters the options of these sections that are set and have an attribute's name.
void writeParameters(CatalogueSink& sink, Settings settings, const std::vector<std::string>& sections);

/// A text that differs between two runs of `track` whose options may give different files.
std::string fingerprintText(Settings settings);
/// The end of that text: each of `options` that came after release 0.1, unless it has its former value.
std::string laterOptionsText(const OptionList& options);

}  // namespace isohalo
