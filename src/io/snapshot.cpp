#include "isohalo/snapshot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/math.hpp"
#include "core/sides.hpp"

namespace isohalo {

double Cosmology::expansionRate() const {
    if (!comoving) return 0;
    const double a = scaleFactor;
    const bool isConstant = w0 == -1 && wa == 0;
    const double darkEnergy = isConstant ? 1 : math::pow(a, -3 * (1 + w0 + wa)) * math::exp(-3 * wa * (1 - a));
    const double matter = omegaMatter + omegaNeutrino;
    const double curvature = 1 - matter - omegaRadiation - omegaLambda;
    return std::sqrt(matter / (a * a * a) + curvature / (a * a) + omegaLambda * darkEnergy +
                     omegaRadiation / (a * a * a * a));
}

std::uint64_t SnapshotInfo::particleCount() const {
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
}

Sides SnapshotInfo::sides() const { return boxSize > 0 && boxSides ? *boxSides : Sides{boxSize, boxSize, boxSize}; }

void SnapshotInfo::setSides(const Sides& lengths) {
    boxSize = std::ranges::max(lengths);
    boxSides = areEqual(lengths) ? std::nullopt : std::optional(lengths);
}

std::array<double, 3> SnapshotInfo::corner() const {
    std::array<double, 3> lowest = sides();
    for (double& side : lowest) side = side == boxSize ? boxOrigin : boxOrigin / boxSize * side;
    return lowest;
}

double SnapshotInfo::volume() const {
    const auto [x, y, z] = sides();
    return x * y * z;
}

}  // namespace isohalo
