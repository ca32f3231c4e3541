#pragma once

#include "track/follow.hpp"
#include "track/publish.hpp"

namespace isohalo {

/// Collective. Follows the tracks into frame `i`, writes the drafts of all that its search gives, and notes its
/// checksum. The catalogue of the frame before must be a draft, since it gets its descendants.
Summary draftFrame(OpenFrame& open, std::span<Frame> frames, std::size_t i, Publisher& publisher,
                   const StateFiles& seeds, FoundAhead& ahead, const insitu::Labels* labels = nullptr);

}  // namespace isohalo
