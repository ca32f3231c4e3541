#pragma once

#include "cli/option_list.hpp"
#include "isohalo/options.hpp"
#include "isohalo/snapshot.hpp"
#include "isohalo/stream.hpp"

/// The sets of options that several commands take. Each opens its own section of the help.
namespace isohalo::cli {

/// --box, --open, --softening, and units and cosmology.
void declareInput(OptionList& options, InputOptions& input);
/// --types, the linking length and the filters on groups.
void declareGroups(OptionList& options, FinderOptions& finder);
/// The density, the tree and the unbinding.
void declareSubhalos(OptionList& options, FinderOptions& finder);
/// The sketch and its cells.
void declareStream(OptionList& options, StreamOptions& stream);
/// --device, --threads, --memory, --scratch.
void declareRun(OptionList& options, RunOptions& run);

}  // namespace isohalo::cli
