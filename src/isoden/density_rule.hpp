// From a particle's neighbours to its density. Masses and velocities are summed as integers, in any order.
#pragma once

#include <numbers>

#include "core/grid.hpp"

namespace isohalo {

/// A sum of up to 2^31 values under 2^63.
struct WideSum {
    u64 high = 0, low = 0;

    HOST_DEVICE void add(u64 value) {
        high += value >> 32;
        low += value & 0xffffffffU;
    }
    HOST_DEVICE WideSum operator-(const WideSum& other) const { return {high - other.high, low - other.low}; }
    [[nodiscard]] HOST_DEVICE double value() const {
        return static_cast<double>(high + (low >> 32)) * 0x1p32 + static_cast<double>(low & 0xffffffffU);
    }
};

struct Moments {
    i64 count = 0;
    WideSum mass;
    i64 velocity[3] = {};
    WideSum speedSquared;

    HOST_DEVICE Moments& operator-=(const Moments& other) {
        count -= other.count;
        mass = mass - other.mass;
        speedSquared = speedSquared - other.speedSquared;
        for (int axis = 0; axis < 3; ++axis) velocity[axis] -= other.velocity[axis];
        return *this;
    }
};

/// The particles nearer than the k-th neighbour, and those exactly as far.
struct Neighbourhood {
    Moments inside, tied;
};

/// Densities are floats in a unit that is a power of two, chosen so that none leaves a float's range.
class DensityRule {
public:
    /// `greatestSpeed` is read for a density in phase space only.
    DensityRule(int k, const Grid& grid, double greatestMass, bool phase, double greatestSpeed)
        : k_(k),
          phase_(phase),
          scale_(grid.scale),
          mass_(greatestMass),
          massSteps_(std::ldexp(1.0, 61 - exponentOf(greatestMass))),
          speedSteps_(std::ldexp(1.0, 29 - exponentOf(greatestSpeed))),
          unit_(std::ldexp(1.0, exponentOf(greatestMass * scale_ * scale_ * scale_) - 100 +
                                    (phase ? 3 * exponentOf(speedSteps_ / kLeastDispersion) : 0))) {}

    [[nodiscard]] bool phase() const { return phase_; }
    [[nodiscard]] double unit() const { return unit_; }

    /// How much denser than an overlap a peak must be to stand `sigma` above the noise.
    [[nodiscard]] static double contrast(double sigma, int k, bool phase) {
        // The cube of a dispersion from 3 k components adds a variance of 3 / (2 k) to the count's 1 / k.
        return 1 + (phase ? sigma * std::sqrt(2.5 / k) : sigma / std::sqrt(k));
    }

    [[nodiscard]] HOST_DEVICE u64 massInSteps(double mass) const { return static_cast<i64>(mass * massSteps_); }
    [[nodiscard]] HOST_DEVICE i32 speedInSteps(float speed) const { return static_cast<i32>(speed * speedSteps_); }

    [[nodiscard]] HOST_DEVICE float ofEqualMasses(float radiusSquared) const {
        return static_cast<float>(k_ * mass_ / volume(radiusSquared) / unit_);
    }

    /// The density from a particle's neighbours, without itself. Ties share the places that are left.
    [[nodiscard]] HOST_DEVICE float of(const Neighbourhood& others, float radiusSquared, bool equalMasses) const {
        const Moments& inside = others.inside;
        const Moments& tied = others.tied;
        if (k_ == 0) return 0;
        const auto total = [&](double within, double onEdge) {
            return within + static_cast<double>(k_ - inside.count) * onEdge / static_cast<double>(tied.count);
        };
        const double mass = equalMasses ? k_ * mass_ : total(inside.mass.value(), tied.mass.value()) / massSteps_;
        double density = mass / volume(radiusSquared);
        if (phase_) {
            double variance = total(inside.speedSquared.value(), tied.speedSquared.value()) / k_;
            for (int axis = 0; axis < 3; ++axis) {
                const double mean =
                    total(static_cast<double>(inside.velocity[axis]), static_cast<double>(tied.velocity[axis])) / k_;
                variance -= mean * mean;
            }
            const double dispersion = sqrt(fmax(variance / 3, kLeastDispersion * kLeastDispersion)) / speedSteps_;
            density /= dispersion * dispersion * dispersion;
        }
        return static_cast<float>(density / unit_);
    }

private:
    /// The least dispersion, in steps: about a millionth of the greatest speed, under which rounding would decide.
    static constexpr double kLeastDispersion = 1024;

    static int exponentOf(double value) { return value > 0 ? std::ilogb(value) : 0; }

    [[nodiscard]] HOST_DEVICE double volume(float radiusSquared) const {
        const double radius = sqrt(radiusSquared > 1 ? static_cast<double>(radiusSquared) : 1.0) / scale_;
        return 4 * std::numbers::pi / 3 * (radius * radius * radius);
    }

    int k_;
    bool phase_;
    double scale_, mass_, massSteps_, speedSteps_, unit_;
};

}  // namespace isohalo
