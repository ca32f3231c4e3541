#pragma once

#include "halos/anchors.hpp"
#include "halos/shells.hpp"
#include "track/local_tracks.hpp"

namespace isohalo::BACKEND {

/// What the steps of a batch of tracks share.
struct TrackContext {
    [[nodiscard]] TypeTest ofTypes(unsigned bits) const {
        return {members.particles.get<field::Type>().data(), bits, physics.onlyType};
    }
    [[nodiscard]] TypeTest isTracer() const { return ofTypes(tracerTypes(primaryTypes)); }
    [[nodiscard]] PhaseSpace space() const { return {members.particles, physics}; }

    const Members& members;
    LocalTracks& tracks;  ///< those of earlier frames by group and then by ID, and then the newborn
    Physics physics;      ///< to unbind with
    unsigned primaryTypes;
    bool idsRepeat;
    int frame;
    bool isFirstFrame;
};

/// The members' ranks in the last frame, for a kernel. Tag::kNone has a rank above all.
struct EarlierRanks {
    DEVICE u32 operator[](Index i) const { return Tag::rank(tag != nullptr ? tag[i] : Tag::kNone); }

    const u64* tag;
};

}  // namespace isohalo::BACKEND
