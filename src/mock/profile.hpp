#pragma once

#include <vector>

#include "isohalo/mock.hpp"
#include "mock/random.hpp"

namespace isohalo::mock {

/// An isotropic sphere in equilibrium, in units where G, its whole mass and its radius are 1.
/// The NFW or Plummer law holds out to that radius. Beyond it the density falls exponentially with no jump in
/// value or slope, which keeps the mass finite. Velocities follow from Eddington's inversion.
class Profile {
public:
    Profile(MockKind kind, double concentration);

    [[nodiscard]] Motion draw(Random& random) const;
    [[nodiscard]] double massWithin(double radius) const;
    /// Minus the potential.
    [[nodiscard]] double depth(double radius) const;
    /// The radius of this mean density, or 0.
    [[nodiscard]] double radiusOfDensity(double density) const;
    [[nodiscard]] double vmaxRadius() const;
    /// Along one axis, over all the mass.
    [[nodiscard]] double dispersion() const;

private:
    void integrate(const std::vector<double>& density);
    [[nodiscard]] std::vector<double> distribution(const std::vector<double>& densitySlope) const;
    void tabulateSpeeds(const std::vector<double>& distribution);

    std::vector<double> radius_, mass_, depth_;
    std::vector<std::vector<double>> speedShares_;  ///< by radius, the share of particles below each speed
};

}  // namespace isohalo::mock
