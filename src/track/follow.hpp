// The searches of one frame, on each back end, for code that is compiled once. All are collective.
#pragma once

#include "pipeline/run_finder.hpp"
#include "track/found_ahead.hpp"
#include "track/state_files.hpp"

namespace isohalo {

struct FrameRequest {
    const Request& request;      ///< a full find `withTree`, and else an update
    int number;                  ///< of the frame, for the columns that name one
    StateFiles earlier;          ///< of the frame before
    StateFiles seeds;            ///< for an update: what seekSeeds() found in the next full find's frame
    std::filesystem::path stem;  ///< of the state to write
    /// Takes "Subhalo/SubhaloDescendant" of the frame before: each rank the rows of its own files, in order.
    CatalogueSink& descendants;
    bool followsClosely;  ///< the frame before is at most a dynamical time earlier
    FoundAhead& ahead;    ///< for a full find: what seekSeeds() left of its frame
};

struct FrameResult {
    Summary summary;
    u64 tracks = 0;    ///< that have begun so far
    u64 checksum = 0;  ///< of the particles
};

// followTracks() writes the frame's catalogue but for /Run, with -1 for every descendant, and its state.
// seekSeeds() writes, as a state without records, the bound satellites that `find` has. Its request is `withTree`.
// checksumOf() only loads the particles, and gives the checksum that followTracks() would.
namespace cpu {
FrameResult followTracks(const FrameRequest& frame);
void seekSeeds(const Request& request, const std::filesystem::path& stem, FoundAhead& ahead);
u64 checksumOf(const Request& request);
}  // namespace cpu
namespace gpu {
FrameResult followTracks(const FrameRequest& frame);
void seekSeeds(const Request& request, const std::filesystem::path& stem, FoundAhead& ahead);
u64 checksumOf(const Request& request);
}  // namespace gpu

}  // namespace isohalo
