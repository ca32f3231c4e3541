// The tracks' part of a frame's catalogue, and their records in its state. Rows go to the ranks that write them.
#pragma once

#include <memory>

#include "domain/host_room.hpp"
#include "pipeline/tables.hpp"
#include "track/local_tracks.hpp"
#include "track/state_files.hpp"

namespace isohalo {

class TrackTables {
public:
    /// `now` counts this frame's tracks and subhalos.
    TrackTables(HostRoom& room, const StateCounts& earlier, const StateCounts& now, CatalogueSink& catalogue,
                CatalogueSink& descendants);
    TrackTables(const TrackTables&) = delete;
    TrackTables& operator=(const TrackTables&) = delete;
    ~TrackTables();

    /// Numbers the new tracks in the catalogue's order, and brings the records up to this frame. `offsets` are those of
    /// the tracks' groups, or empty where they have none. Returns the tracks' IDs: -1 for a seed that came to nothing.
    std::vector<i64> add(LocalTracks& tracks, std::span<const GroupOffsets> offsets);
    /// Collective. Writes the columns of /Subhalo, /Orphan, the last frame's descendants, and the records.
    void write(const StateFiles& state);

private:
    struct Rows;
    std::unique_ptr<Rows> rows_;
};

}  // namespace isohalo
