// Each rank owns a run of the tracks' IDs. It hears where their tracers are, chooses their hosts, and sends each track
// to the batch of its host. All calls are collective.
#pragma once

#include "core/grid.hpp"
#include "domain/placement.hpp"
#include "particles/fields.hpp"
#include "track/local_tracks.hpp"
#include "track/state_files.hpp"

namespace isohalo {

/// In this frame: a track's voter, one of as many tracers after those, or an orphan's tracer.
struct Sighting {
    u64 track;
    u64 group;  ///< the home of its group; Sets::kNoHome for none
    u64 id, key;
    Point point;
    Velocity velocity;
    u32 rank;
};

/// What becomes of the particles of a source that lie in no group.
struct Ungrouped {
    u64 track;
    u64 count;
    Index label = kNone;  ///< of a hostless track's set, on this rank
    bool isLiving = false;
    bool wasSatellite = false;
};

class TrackOwner {
public:
    TrackOwner(Collectives& all, const StateFiles& earlier);

    /// Takes this rank's sightings to their tracks, which choose their hosts by them.
    void chooseHosts(std::vector<Sighting> sightings, const Grid& grid);
    /// Gives each hostless track a set. `sources` has a track at most once, and comes back filled in.
    void gatherHostless(std::vector<Ungrouped>& sources, Sets& sets);
    /// Returns the tracks of each of this rank's batches, by group and then by ID. Those that stay here have nothing
    /// to be unbound from, and end in `frame` if they have not before.
    std::vector<LocalTracks> sendToBatches(const Placement& placement, int frame, LocalTracks& staying);

private:
    [[nodiscard]] u64 addressOfTrack(u64 track) const;

    Collectives& all_;
    u64 total_;
    LocalTracks tracks_;
    std::vector<u64> host_;  ///< beside them: the home of each one's set
};

}  // namespace isohalo
