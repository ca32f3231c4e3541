// Particles as gravity sees them. Lengths are steps of the grid from the first member of their set, and masses are
// shares of the greatest. A body's minusPotential is the sum of mass / softened distance over the others, and motions
// are scaled so that its energy is |motion - mean motion|^2 - minusPotential. So single precision serves for any units.
// The heat of gas, in the same unit, counts towards who leaves, but not towards the order of those that stay.
#pragma once

#include <cmath>
#include <vector>

#include "backend/segments.hpp"
#include "core/physics.hpp"
#include "particles/particles.hpp"

namespace isohalo::BACKEND {

struct alignas(16) Body {
    float x, y, z, mass;
};

/// A body's peculiar velocity plus Hubble flow. Its mean is the centre of mass's, so energies need no centre.
struct Motion {
    float x, y, z;
};

/// Sets of bodies, column by column.
struct Bodies {
    Segments sets;
    Buffer<Index> entry;  ///< where each body's results go
    Buffer<Body> body{};
    Buffer<Motion> motion{};
    Buffer<float> minusPotential{};
};

/// Each body's own softening, in squared steps. A pair takes the larger.
struct OwnSoftening {
    DEVICE float operator()(Index entry) const {
        return type != nullptr ? ofType[field::Type::weighedAs(type[member[entry]])] : least;
    }

    const u8* type;  ///< null where all types have one softening
    const Index* member;
    const float* ofType;
    float least;
};

/// Turns entries of sets into bodies, each about the first entry that its set had.
class BodySource {
public:
    /// Entry e is the particle member[e]. Set s has entry[sets.start()[s]] for its first.
    BodySource(const Particles& particles, const Buffer<Index>& member, const Buffer<Index>& entry,
               const Segments& sets, const Physics& physics);

    struct View {
        PointsView points;
        const Velocity* velocity;
        const double* mass;
        const float* thermal;
        const Index* member;
        const Index* origins;  ///< for each set, the particle from which its lengths count
        double perMass, perVelocity, perStep;
        Aspect aspect;

        [[nodiscard]] DEVICE Body body(Index set, Index entry) const {
            const Index own = member[entry];
            const auto steps = [&](const u32* axis, float share) {
                return offset<float>(axis[origins[set]], axis[own], share);
            };
            return {steps(points.x, aspect.x), steps(points.y, aspect.y), steps(points.z, aspect.z),
                    mass != nullptr ? static_cast<float>(mass[own] * perMass) : 1.0F};
        }

        [[nodiscard]] DEVICE float heat(Index entry) const {
            constexpr double kHottest = 1e30;
            if (thermal == nullptr) return 0;
            const double scaled = 2 * perVelocity * perVelocity * thermal[member[entry]];
            return static_cast<float>(scaled > kHottest ? kHottest : scaled > 0 ? scaled : 0);
        }

        [[nodiscard]] DEVICE Motion motion(Index set, Index entry) const {
            constexpr double kFastest = 1e15;  // far beyond any escape speed, yet its square is finite
            const Index own = member[entry];
            const Index origin = origins[set];
            const Velocity v = velocity != nullptr ? velocity[own] : Velocity{};
            const Velocity v0 = velocity != nullptr ? velocity[origin] : Velocity{};
            const auto along = [&](const u32* axis, float share, double speed, double originSpeed) {
                const double sum =
                    (speed - originSpeed) * perVelocity + offset(axis[origin], axis[own], share) * perStep;
                return static_cast<float>(sum > kFastest ? kFastest : sum < -kFastest ? -kFastest : sum);
            };
            return {along(points.x, aspect.x, v.x, v0.x), along(points.y, aspect.y, v.y, v0.y),
                    along(points.z, aspect.z, v.z, v0.z)};
        }
    };

    [[nodiscard]] const View& view() const { return view_; }
    [[nodiscard]] const OwnSoftening& ownSoftening() const { return ownSoftening_; }
    /// The different values of that, ascending.
    [[nodiscard]] const std::vector<float>& softenings() const { return softenings_; }

    // Each of these two fills one column from `bodies.entry`, which may be in any order within a set.
    void loadPositions(Bodies& bodies) const;
    void loadMotions(Bodies& bodies) const;

private:
    Buffer<Index> origins_;
    View view_;
    Buffer<float> softeningOfType_;
    OwnSoftening ownSoftening_;
    std::vector<float> softenings_;
};

/// A softening in squared steps. It is at least one, so that particles in one place have a finite potential.
inline float softeningSquared(double length, const Grid& grid) {
    const auto steps = static_cast<float>(std::fmin(std::fmax(length * grid.scale, 1.0), 0x1p60));
    return steps * steps;
}

/// Unlike fmaxf, it is one instruction on a CPU too.
DEVICE inline float largerOf(float a, float b) { return a > b ? a : b; }

/// 1 / sqrt(x) within 6e-7, from operations that round alike everywhere. The hardware's estimates differ between
/// devices, and a root and a division cost several times as much.
DEVICE inline float inverseRoot(float x) {
    const auto guess = bitCast<float>(0x5f200000U - (bitCast<u32>(x) >> 1));
    const float t = x * guess * guess;  // in [3/4, 27/32], where the cubic is the minimax fit to 1 / sqrt(t)
    return guess * fmaf(fmaf(fmaf(-0.69411623F, t, 2.3225849F), t, -3.0821924F), t, 2.4527206F);
}

DEVICE inline float softenedSquare(float x, float y, float z, const Body& source, float softening2) {
    const float dx = x - source.x;
    const float dy = y - source.y;
    const float dz = z - source.z;
    return fmaf(dz, dz, fmaf(dy, dy, fmaf(dx, dx, softening2)));
}

/// The mass and the three components of momentum of some bodies.
using Momentum = Sums<double, 4>;

DEVICE inline Momentum momentumOf(double mass, const Motion& motion) {
    return {{mass, mass * motion.x, mass * motion.y, mass * motion.z}};
}

DEVICE inline Motion meanMotion(const Momentum& total) {
    const double share = total.value[0] > 0 ? 1 / total.value[0] : 0;
    return {static_cast<float>(total.value[1] * share), static_cast<float>(total.value[2] * share),
            static_cast<float>(total.value[3] * share)};
}

DEVICE inline float energyOf(const Motion& motion, const Motion& mean, float minusPotential) {
    const float x = motion.x - mean.x;
    const float y = motion.y - mean.y;
    const float z = motion.z - mean.z;
    return fmaf(z, z, fmaf(y, y, fmaf(x, x, -minusPotential)));
}

}  // namespace isohalo::BACKEND
