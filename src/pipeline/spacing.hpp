// The mean spacing of the primary particles, from which the linking length and the default softening follow.
#pragma once

#include "pipeline/setup.hpp"

namespace isohalo {

/// Of the particles of some types.
struct Census {
    double count = 0, mass = 0, least = INFINITY, greatest = 0;
};

Census censusOf(const SnapshotInfo& info, const Survey& found, const std::vector<int>& types);

/// Where the mean density comes from.
enum class SpacingBasis { periodicBox, boundingBox, cosmology };

/// Particles of `mass` that are `length` apart have the mean density.
struct Spacing {
    double mass, length;
    SpacingBasis basis;
    double massShare;  ///< the mass of all particles over that which Omega0 gives their box; 0 where unknown
    Boundary boundary{};
};

/// Collective. `setup` has its types and what it says of masses. A zoom with all its dark particles in one type costs
/// another read of their masses.
Spacing findSpacing(const Setup& setup, const Survey& found, Snapshot& snapshot, const RunOptions& run);

/// A box that holds this share of its mass is whole, though its baryons may be missing.
inline constexpr double kLeastWholeShare = 0.75;

/// Whether a share of the mass is that of a whole box, with kpc taken for Mpc, Msun for 1e10 Msun, or the reverse.
bool suggestsWrongUnit(double massShare);

}  // namespace isohalo
