#pragma once

#include <array>

#include "core/grid.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// What turns particles on the grid into energies and properties. All is in the snapshot's units, and is the same on
/// every rank and page.
struct Physics {
    Grid grid;
    double gravity = 1;
    double scaleFactor = 1;
    double hubbleRate = 0;       ///< H(a); 0 for a run that is not cosmological
    double criticalDensity = 0;  ///< mass per comoving volume; 0 where unknown, which leaves no spherical masses
    double omegaMatter = 0;      ///< at this time; 0 where unknown
    double softening = 0;        ///< comoving, Plummer; the least, where the types differ
    double greatestMass = 1;     ///< of one particle; every particle's mass where that field is absent
    double greatestSpeed = 0;    ///< along one axis
    bool hasVelocities = false;
    int onlyType = 1;  ///< every particle's type where that field is absent
    int typeCount = 6;
    double theta = 0.5;
    i64 minBound = 20;
    std::array<double, kMaxTypes> typeSoftening{};  ///< 0 for a type that has `softening`
};

}  // namespace isohalo
