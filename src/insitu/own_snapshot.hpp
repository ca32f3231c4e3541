#pragma once

#include "isohalo/in_situ.hpp"

namespace isohalo::insitu {

/// Collective. The snapshot that the ranks' particles make together. Each rank can read its own alone.
std::unique_ptr<Snapshot> viewOwnParticles(const Particles& particles, InputOptions input, const Moment& moment,
                                           const RunOptions& run);

}  // namespace isohalo::insitu
