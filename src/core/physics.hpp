#pragma once

#include <array>

#include "core/grid.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// The coarse dark particles around the region of a zoom.
struct Boundary {
    unsigned types = 0;               ///< a bit for each type that has only those
    double leastDarkMass = INFINITY;  ///< of those that are of type 1

    [[nodiscard]] bool exists() const { return types != 0 || leastDarkMass < INFINITY; }
    [[nodiscard]] HOST_DEVICE bool holds(int type, double mass) const {
        return (types >> type & 1) != 0 || (type == 1 && mass >= leastDarkMass);
    }
};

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
    Boundary boundary{};
};

/// The physical size of the unit in which bodies have their potentials.
inline double potentialUnit(const Physics& physics) {
    return physics.gravity * physics.greatestMass * physics.grid.scale / physics.scaleFactor;
}

}  // namespace isohalo
