// The entries of the next state: from a batch's members, and into the files.
#pragma once

#include "domain/exchange.hpp"
#include "track/state_files.hpp"
#include "track/survivors.hpp"

namespace isohalo::BACKEND {

/// A source keeps its bound members, and up to twice as many of the tracers that it has lost, the least unbound ones. A
/// particle that two sources would keep stays with the inner one, unless it is a voter of the outer.
HostVector<SourceEntry> entriesOfSources(const TrackContext& context, const Sources& sources, const Survivors& found);

/// The members of bound sets, under an ID for each set that no run changes.
HostVector<SourceEntry> entriesOfSeeds(const Particles& particles, const BoundSets& sets, const Physics& physics);

/// Puts ids[place] for each place in the entries' tags.
Buffer<SourceEntry> withTrackIds(const Buffer<SourceEntry>& entries, const std::vector<i64>& ids);

/// Collective. Delivers the entries that were sent by key, and writes them with the counts. The records are left to the
/// caller.
StateFiles writeEntries(Domain& domain, Exchange<SourceEntry>& entries, const std::filesystem::path& stem,
                        StateCounts counts);

}  // namespace isohalo::BACKEND
