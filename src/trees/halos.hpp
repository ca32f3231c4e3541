// The subhalos of a series as consistent-trees has them: in Msun/h, comoving Mpc/h for positions, comoving kpc/h for
// radii, and physical km/s. A model without a physical scale keeps its own units.
#pragma once

#include <array>

#include "trees/links.hpp"

namespace isohalo::trees {

/// A host has the virial mass and radius of its group's sphere, and a satellite those of its bound mass.
struct Halo {
    i64 parent = -1;   ///< the node that holds it
    i64 central = -1;  ///< of its group, where that is another node
    i32 frame = 0;
    float mass = 0, radius = 0, scaleRadius = 0, klypinRadius = 0, halfMassRadius = 0, offset = 0;
    float vmax = 0, dispersion = 0, spin = 0, bullockSpin = 0;
    float massMean200 = 0, massCrit200 = 0, massCrit500 = 0;
    std::array<float, 2> axisRatios{};
    std::array<float, 3> position{}, velocity{}, angularMomentum{}, majorAxis{};
};

struct Epoch {
    double scale = 0;  ///< the file's time, where there is no cosmology
    double years = 0;  ///< since the first frame
    double dynamicalYears = 0;
};

/// Trees in which every descendant lies in the next frame. The series' nodes come first, and after them the phantoms
/// that fill its gaps.
struct HaloTrees {
    Links links;
    std::vector<Halo> halos;
    std::vector<Epoch> epochs;               ///< for each frame
    std::vector<std::vector<i64>> phantoms;  ///< likewise
    i64 firstPhantom = 0;
    double box = 0;
    double hubbleParam = 1;

    explicit HaloTrees(const Series& series);
    [[nodiscard]] bool isPhantom(i64 node) const { return node >= firstPhantom; }
    [[nodiscard]] const Epoch& epochOf(i64 node) const { return epochs[halos[node].frame]; }
};

}  // namespace isohalo::trees
