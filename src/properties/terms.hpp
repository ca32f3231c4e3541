// What one particle adds to the sums from which the chosen properties follow. All is physical, in the snapshot's units.
#pragma once

#include "core/grid.hpp"
#include "particles/fields.hpp"

namespace isohalo {

/// Each kind lists the sums that it makes. m is the mass, x the offset from the set's centre, v the velocity less that
/// of the set's first particle, and f the first field.
enum class Term : u8 {
    none,   ///< the value comes from a mass profile, or from a later pass
    field,  ///< m, f, m f, and m where f > 0; the greatest f, with the second field
    heat,   ///< of gas whose fields are T > 0, rho and n_e: m, m T, m where hot; with s = rho m T^(-3/4), s and s T,
            ///< and the same two where hot; n_e T m / rho
    heatBeyondCore,  ///< the same, for which a sphere's caller leaves out its core
    boundary,        ///< m, and m of a zoom's boundary particles
    radius,          ///< m, m |x|; the greatest squared distance, in steps
    motion,          ///< m, m v (3), m x (3), m x cross v (3)
    dispersion,      ///< m, m v (3), m v v (xx, yy, zz, xy, xz, yz)
    inertia,         ///< m, m x (3), m x x (likewise)
    energy,          ///< m, m w (3), m |w|^2 with w = v + H x, and m times minus the potential, as it is stored
    rotation,   ///< first as motion; then, about the Guide's velocity and axis, m, m |v|^2, m (j / R)^2 where j > 0,
                ///< m where j < 0, and m where j is not 0
    ellipsoid,  ///< from the second round on, within the Guide's quadratic form: m, 1, two unused, m x x (as inertia)
    reducedEllipsoid,  ///< the same with m / |x|^2 for m
};

/// Whether a Term reads offsets and velocities.
HOST_DEVICE inline bool isKinematic(Term kind) { return kind > Term::boundary; }

inline constexpr int kMostSums = 10, kMostFields = 3;

/// The sums of one Term over a set.
struct Totals {
    double sum[kMostSums] = {};
    u64 greatest = 0;  ///< the bits of a float that is not negative, above those of one that goes with it

    HOST_DEVICE static Totals join(Totals a, const Totals& b) {
        for (int k = 0; k < kMostSums; ++k) a.sum[k] += b.sum[k];
        if (b.greatest > a.greatest) a.greatest = b.greatest;
        return a;
    }
    HOST_DEVICE static u64 ranked(float value, float companion) {
        return value > 0 ? u64{bitCast<u32>(value)} << 32 | bitCast<u32>(companion) : 0;
    }
    [[nodiscard]] double greatestValue() const { return bitCast<float>(static_cast<u32>(greatest >> 32)); }
    [[nodiscard]] double companion() const { return bitCast<float>(static_cast<u32>(greatest)); }
    /// A sum over the mass, which is the first; 0 without mass.
    [[nodiscard]] double mean(int k) const { return sum[0] > 0 ? sum[k] / sum[0] : 0; }
};

/// What a Term of several rounds has learnt of a set in the rounds before.
struct Guide {
    double value[9] = {};
    bool isSettled = false;  ///< the set's last totals stand
};

/// A particle as a Term sees it.
struct TermParticle {
    double mass;
    double x[3], v[3];
    float field[kMostFields];
    float squaredSteps;  ///< of its distance from the centre
    float minusPotential;
    bool isBoundary;
};

namespace term {

HOST_DEVICE inline double dot(const double* a, const double* b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

HOST_DEVICE inline Totals moments(double m, const double* u) {
    const double mu[3] = {m * u[0], m * u[1], m * u[2]};
    return {
        {m, mu[0], mu[1], mu[2], mu[0] * u[0], mu[1] * u[1], mu[2] * u[2], mu[0] * u[1], mu[0] * u[2], mu[1] * u[2]}};
}

HOST_DEVICE inline Totals motion(const TermParticle& p) {
    const double* v = p.v;
    const double m = p.mass, mx[3] = {m * p.x[0], m * p.x[1], m * p.x[2]};
    return {{m, m * v[0], m * v[1], m * v[2], mx[0], mx[1], mx[2], mx[1] * v[2] - mx[2] * v[1],
             mx[2] * v[0] - mx[0] * v[2], mx[0] * v[1] - mx[1] * v[0]}};
}

HOST_DEVICE inline Totals energy(const TermParticle& p, double hubbleRate) {
    const double m = p.mass;
    const double w[3] = {p.v[0] + hubbleRate * p.x[0], p.v[1] + hubbleRate * p.x[1], p.v[2] + hubbleRate * p.x[2]};
    return {{m, m * w[0], m * w[1], m * w[2], m * dot(w, w), m * p.minusPotential}};
}

HOST_DEVICE inline Totals rotation(const TermParticle& p, const Guide& guide) {
    const double *x = p.x, *z = guide.value + 3;
    const double v[3] = {p.v[0] - guide.value[0], p.v[1] - guide.value[1], p.v[2] - guide.value[2]};
    // Its length is the distance from the axis, and it points along the rotation.
    const double around[3] = {z[1] * x[2] - z[2] * x[1], z[2] * x[0] - z[0] * x[2], z[0] * x[1] - z[1] * x[0]};
    const double j = dot(around, v), m = p.mass;
    return {{m, m * dot(v, v), j > 0 ? m * j * j / dot(around, around) : 0, j < 0 ? m : 0, j != 0 ? m : 0}};
}

HOST_DEVICE inline Totals heat(const TermParticle& p) {
    constexpr double kLeastHot = 1e5;
    const double m = p.mass, temperature = p.field[0], density = p.field[1];
    if (!(temperature > 0)) return {};
    const double hot = temperature > kLeastHot ? 1 : 0;
    const double weighted = density * m * sqrt(sqrt(temperature)), weight = weighted / temperature;
    return {{m, m * temperature, hot * m, weight, weighted, hot * weight, hot * weighted,
             density > 0 ? p.field[2] * temperature * m / density : 0}};
}

HOST_DEVICE inline Totals ellipsoid(const TermParticle& p, const Guide* guide, bool isReduced) {
    if (guide == nullptr) return {};
    const double *x = p.x, *form = guide->value;
    const double level = form[0] * x[0] * x[0] + form[1] * x[1] * x[1] + form[2] * x[2] * x[2] +
                         2 * (form[3] * x[0] * x[1] + form[4] * x[0] * x[2] + form[5] * x[1] * x[2]);
    if (level > 1) return {};
    Totals totals = moments(!isReduced ? p.mass : p.squaredSteps > 0 ? p.mass / dot(x, x) : 0, x);
    totals.sum[1] = 1;
    return totals;
}

}  // namespace term

/// `guide` is null in the first round.
HOST_DEVICE inline Totals totalsOf(Term kind, const TermParticle& p, const Guide* guide, double hubbleRate) {
    const double m = p.mass, f = p.field[0];
    switch (kind) {
        case Term::field:
            return {{m, f, m * f, f > 0 ? m : 0}, Totals::ranked(p.field[0], p.field[1])};
        case Term::heat:
        case Term::heatBeyondCore:
            return term::heat(p);
        case Term::ellipsoid:
        case Term::reducedEllipsoid:
            return term::ellipsoid(p, guide, kind == Term::reducedEllipsoid);
        case Term::boundary:
            return {{m, p.isBoundary ? m : 0}};
        case Term::radius:
            return {{m, m * sqrt(term::dot(p.x, p.x))}, Totals::ranked(p.squaredSteps, 0)};
        case Term::motion:
            return term::motion(p);
        case Term::dispersion:
            return term::moments(m, p.v);
        case Term::inertia:
            return term::moments(m, p.x);
        case Term::energy:
            return term::energy(p, hubbleRate);
        case Term::rotation:
            return guide == nullptr ? term::motion(p) : term::rotation(p, *guide);
        default:
            return {};
    }
}

}  // namespace isohalo
