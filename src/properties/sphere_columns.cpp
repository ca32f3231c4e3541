#include "properties/sphere_columns.hpp"

#include <algorithm>

#include "core/math.hpp"
#include "properties/formulas.hpp"

namespace isohalo {
namespace formula {
namespace {

double ratioOrZero(double above, double below) { return below > 0 ? above / below : 0; }

// Of Term::heat
void meanTemperature(const Measured& set, double* out) { *out = set.mean(1); }
void hotMass(const Measured& set, double* out) { *out = set.sum[2]; }
void spectroscopic(const Measured& set, double* out) { *out = ratioOrZero(set.sum[4], set.sum[3]); }
void hotSpectroscopic(const Measured& set, double* out) { *out = ratioOrZero(set.sum[6], set.sum[5]); }
void comptonY(const Measured& set, double* out) {
    constexpr double kThomsonInCm2 = 6.6524587e-25, kElectronInK = 5.9298966e9, kMpcInCm = 3.0856776e24;
    const double unitInMpc = ratioOrZero(1e-3, set.kpc);
    *out = kThomsonInCm2 * kMpcInCm / kElectronInK * set.sum[7] * unitInMpc * unitInMpc * unitInMpc;
}

// Of Term::motion
void bullockSpin(const Measured& set, double* out) {
    double spin[3];
    angularMomentum(set, spin);
    const double mass = set.sum[0];
    *out = ratioOrZero(std::sqrt(term::dot(spin, spin)), mass * std::sqrt(2 * set.physics.gravity * mass * set.radius));
}
void centreOffset(const Measured& set, double* out) {
    *out = ratioOrZero(std::sqrt(term::dot(set.sum + 4, set.sum + 4)), set.sum[0] * set.physics.scaleFactor);
}

// Of Term::energy
void virialRatio(const Measured& set, double* out) {
    double motion = 0, binding = 0;
    kinetic(set, &motion);
    potential(set, &binding);
    *out = ratioOrZero(motion, -binding);
}

// Of Term::ellipsoid and Term::reducedEllipsoid
/// All 0 where the ellipsoid has too few particles, or has collapsed.
Shape ellipsoidShape(const Measured& set) {
    constexpr double kFewestInEllipsoid = 10, kFlattest = 1e-3;
    const double* m = set.sum + 4;
    if (set.sum[1] < kFewestInEllipsoid || !(m[0] + m[1] + m[2] > 0)) return {};
    const Shape found = shapeOf({{{m[0], m[3], m[4]}, {m[3], m[1], m[5]}, {m[4], m[5], m[2]}}});
    return found.axisRatios[1] < kFlattest ? Shape{} : found;
}
void ellipsoidRatios(const Measured& set, double* out) { std::ranges::copy(ellipsoidShape(set).axisRatios, out); }
void ellipsoidAxis(const Measured& set, double* out) { std::ranges::copy(ellipsoidShape(set).majorAxis, out); }

/// The ellipsoid with a tensor's shape and the sphere's volume is the tensor's inverse, scaled to the sphere's
/// determinant. The guide keeps the last axis ratios behind it.
void towardsEllipsoid(int round, const Measured& set, Guide& guide) {
    constexpr int kMostRounds = 20;
    constexpr double kSettledChange = 1e-4;
    const double radius = set.radius / 2, perArea = ratioOrZero(1, radius * radius);
    if (round == 0) {
        guide = {{perArea, perArea, perArea, 0, 0, 0, 1, 1}, radius == 0};
        return;
    }
    const auto [middle, minor] = ellipsoidShape(set).axisRatios;
    const double change = std::max(std::fabs(middle - guide.value[6]), std::fabs(minor - guide.value[7]));
    guide.isSettled = minor == 0 || change < kSettledChange || round == kMostRounds;
    if (guide.isSettled) return;
    const double trace = set.sum[4] + set.sum[5] + set.sum[6];
    const auto [xx, yy, zz, xy, xz, yz] = std::array{set.sum[4] / trace, set.sum[5] / trace, set.sum[6] / trace,
                                                     set.sum[7] / trace, set.sum[8] / trace, set.sum[9] / trace};
    const std::array cofactors{yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy,
                               xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz};
    const double root = math::cbrt(xx * cofactors[0] + xy * cofactors[3] + xz * cofactors[4]);
    for (std::size_t k = 0; k < cofactors.size(); ++k) guide.value[k] = cofactors[k] * perArea / (root * root);
    guide.value[6] = middle;
    guide.value[7] = minor;
}

}  // namespace
}  // namespace formula

std::vector<Property> sphereProperties() {
    using namespace formula;
    using enum Quantity;
    const auto row = [](const char* name, const char* unit, const char* meaning, unsigned types, Term term,
                        auto* valueOf, std::vector<Quantity> fields = {}) {
        return Property{name, unit, meaning, scope::kSphere, 0, types, term, valueOf, std::move(fields)};
    };
    const auto in200 = [](Property property) {
        property.onlyVariant = kCrit200;
        return property;
    };
    const auto shape = [&](const char* name, const char* meaning, unsigned types, Term term, int width) {
        return in200({name,
                      "1",
                      meaning,
                      scope::kSphere,
                      0,
                      types,
                      term,
                      width == 2 ? ellipsoidRatios : ellipsoidAxis,
                      {},
                      width,
                      towardsEllipsoid});
    };
    constexpr Term kPlain = Term::ellipsoid, kReduced = Term::reducedEllipsoid;
    return {
        {.name = kSphereMassType,
         .unit = "mass",
         .meaning = "Mass of each type",
         .scopes = scope::kSphere,
         .usualScopes = scope::kSphere,
         .width = Property::kByType},
        row("_HotGasMass", "mass", "Mass of the gas above 1e5 K", kGasBit, Term::heat, hotMass, {temperature}),
        row("_GasTemperature", "K", "Mean temperature of the gas", kGasBit, Term::heat, meanTemperature, {temperature}),
        row("_GasTemperatureNoCore", "K", "Mean temperature of the gas beyond 0.15 R500c", kGasBit,
            Term::heatBeyondCore, meanTemperature, {temperature}),
        row("_SpectroscopicTemperature", "K", "Spectroscopic-like temperature of all gas", kGasBit, Term::heat,
            spectroscopic, {temperature, density}),
        row("_HotSpectroscopicTemperature", "K", "Spectroscopic-like temperature of the gas above 1e5 K", kGasBit,
            Term::heat, hotSpectroscopic, {temperature, density}),
        row("_ComptonY", "Mpc^2", "Compton y parameter of the gas, integrated over its physical area", kGasBit,
            Term::heat, comptonY, {temperature, density, electronDensity}),
        row("_Concentration", "1", "NFW concentration from the mean radius; 0 where undefined", kAnyType, Term::radius,
            concentration),
        row("_DMConcentration", "1", "NFW concentration from the dark matter's mean radius; 0 where undefined",
            kDarkBit, Term::radius, concentration),
        row("_SpinParameter", "1", "Bullock's spin parameter, J / (sqrt(2) M V R)", kAnyType, Term::motion,
            bullockSpin),
        row("_CentreOffset", "comoving length", "Distance from GroupPos to the centre of mass", kAnyType, Term::motion,
            centreOffset),
        in200(row("_VirialRatio", "1", "Kinetic energy over the magnitude of the potential energy", kAnyType,
                  Term::energy, virialRatio)),
        {kSatelliteShare, "1", "Share of the mass that is bound to the group's satellites", scope::kSphere, 0},
        row("_BoundaryMassFraction", "1", "Share of the mass that is in a zoom's boundary particles", kBoundaryTypes,
            Term::boundary, boundaryShare),
        shape("_AxisRatios", "b/a and c/a of the iterated ellipsoid", kAnyType, kPlain, 2),
        shape("_MajorAxis", "Unit vector along the iterated ellipsoid's longest axis", kAnyType, kPlain, 3),
        shape("_ReducedAxisRatios", "b/a and c/a of the iterated ellipsoid, by the reduced tensor", kAnyType, kReduced,
              2),
        shape("_ReducedMajorAxis", "Unit vector along the iterated ellipsoid's longest axis, by the reduced tensor",
              kAnyType, kReduced, 3),
        shape("_DMAxisRatios", "b/a and c/a of the dark matter's iterated ellipsoid", kDarkBit, kPlain, 2),
        shape("_DMMajorAxis", "Unit vector along the dark matter's longest axis", kDarkBit, kPlain, 3),
        shape("_DMReducedAxisRatios", "b/a and c/a of the dark matter's iterated ellipsoid, by the reduced tensor",
              kDarkBit, kReduced, 2),
        shape("_DMReducedMajorAxis", "Unit vector along the dark matter's longest axis, by the reduced tensor",
              kDarkBit, kReduced, 3),
    };
}

SpherePart partFor(Term term) {
    if (term == Term::ellipsoid || term == Term::reducedEllipsoid) return SpherePart::around;
    return term == Term::heatBeyondCore ? SpherePart::beyondCore : SpherePart::inside;
}

GroupSpheres GroupSpheres::of(const GroupRecord& group, const Thresholds& thresholds, const Physics& physics) {
    GroupSpheres spheres{group.centre, {}};
    for (int k = 0; k < kOverdensityCount; ++k) {
        const double mass = group.get<column::SphereMass>()[k];
        if (mass > 0) spheres.end[k] = thresholds.endOfMass(k, mass / physics.greatestMass);
    }
    return spheres;
}

Shell GroupSpheres::shellOf(int k, SpherePart part) const {
    constexpr double kCore = 0.15;
    if (end[k] == 0 || part == SpherePart::inside) return {centre, 0, end[k]};
    if (part == SpherePart::around) return {centre, 0, std::min(end[k] + 2 * kOctave, kBeyondAll)};
    const double squared500 = end[kCrit500] > 0 ? bitCast<float>(end[kCrit500] - 1) : 0;
    return {centre, endOf({centre, static_cast<float>(kCore * kCore * squared500)}), end[k]};
}

Shell GroupSpheres::reachOf(const RowPlan& plan) const {
    Shell reach{centre, 0, 0};
    for (const Region& region : plan.regions) {
        if (region.scope != scope::kSphere) continue;
        for (const Summation& sums : region.summations)
            reach.end = std::max(reach.end, shellOf(region.variant, partFor(sums.term)).end);
    }
    return reach;
}

bool sumsOverSpheres(const RowPlan& plan) {
    return std::ranges::any_of(plan.regions, [](const Region& region) {
        return region.scope == scope::kSphere && !region.summations.empty();
    });
}

bool hasSphereColumn(const RowPlan& plan, std::string_view property) {
    return std::ranges::any_of(plan.regions, [&](const Region& region) {
        return region.scope == scope::kSphere && region.offsetOf(property) >= 0;
    });
}

}  // namespace isohalo
