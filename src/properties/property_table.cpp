// The table of properties. A row gives the datasets, their place in --properties, the fields that are read for them,
// and the row in the manual (scripts/tables).
#include <algorithm>
#include <map>

#include "core/math.hpp"
#include "properties/analytic.hpp"
#include "properties/formulas.hpp"
#include "properties/sphere_columns.hpp"

namespace isohalo {
namespace formula {
namespace {

/// A difference within the rounding of its terms, as for a lone particle's dispersion, is exactly 0.
double excess(double sum, double part, double otherPart = 0) {
    const double difference = sum - part - otherPart;
    return std::fabs(difference) > 1e-13 * (std::fabs(part) + std::fabs(otherPart)) ? difference : 0;
}

// Of Term::field
void total(const Measured& set, double* out) { *out = set.sum[1]; }
void weightedTotal(const Measured& set, double* out) { *out = set.sum[2]; }
void massWherePositive(const Measured& set, double* out) { *out = set.sum[3]; }
void greatest(const Measured& set, double* out) { *out = set.greatestValue(); }
void ofGreatest(const Measured& set, double* out) { *out = set.companion(); }
void weightedMean(const Measured& set, double* out) { *out = set.mean(2); }
void magnitude(const Measured& set, double* out) {
    *out = set.sum[1] > 0 ? -2.5 * math::log(set.sum[1]) / math::log(10) : 0;
}

// Of Term::radius
void farthest(const Measured& set, double* out) { *out = std::sqrt(set.greatestValue()) / set.physics.grid.scale; }

// Of Term::motion and Term::rotation
void alongAngularMomentum(int round, const Measured& set, Guide& guide) {
    guide.isSettled = round > 0;
    if (guide.isSettled) return;
    double spin[3];
    angularMomentum(set, spin);
    const double length = std::sqrt(term::dot(spin, spin));
    for (int axis = 0; axis < 3; ++axis) {
        guide.value[axis] = set.mean(1 + axis);
        guide.value[3 + axis] = length > 0 ? spin[axis] / length : 0;
    }
}
void kappa(const Measured& set, double* out) { *out = set.sum[1] > 0 ? set.sum[2] / set.sum[1] : 0; }
void discShare(const Measured& set, double* out) { *out = set.sum[4] > 0 ? 1 - 2 * set.mean(3) : 0; }

// Of Term::dispersion and Term::inertia
void centralMoments(const Measured& set, double* out) {
    constexpr int kAxes[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
    for (int k = 0; k < 6; ++k) out[k] = excess(set.mean(4 + k), set.mean(1 + kAxes[k][0]) * set.mean(1 + kAxes[k][1]));
}
void alongSight(const Measured& set, double* out) {
    double moments[6];
    centralMoments(set, moments);
    *out = std::sqrt(std::max(moments[set.axis], 0.0));
}
Shape shape(const Measured& set) {
    double m[6];
    centralMoments(set, m);
    return set.sum[0] > 0 ? shapeOf({{{m[0], m[3], m[4]}, {m[3], m[1], m[5]}, {m[4], m[5], m[2]}}}) : Shape{};
}
void axisRatios(const Measured& set, double* out) { std::ranges::copy(shape(set).axisRatios, out); }
void majorAxis(const Measured& set, double* out) { std::ranges::copy(shape(set).majorAxis, out); }

}  // namespace

void boundaryShare(const Measured& set, double* out) { *out = set.mean(1); }

void concentration(const Measured& set, double* out) {
    *out = set.radius > 0 ? concentrationFromMeanRadius(set.mean(1) / set.radius) : 0;
}

void angularMomentum(const Measured& set, double* out) {
    for (int axis = 0; axis < 3; ++axis) {
        const int next = (axis + 1) % 3, last = (axis + 2) % 3;
        out[axis] =
            excess(set.sum[7 + axis], set.sum[4 + next] * set.mean(1 + last), -set.sum[4 + last] * set.mean(1 + next));
    }
}

void kinetic(const Measured& set, double* out) {
    *out = set.sum[0] > 0 ? excess(set.sum[4], term::dot(set.sum + 1, set.sum + 1) / set.sum[0]) / 2 : 0;
}

void potential(const Measured& set, double* out) { *out = 0 - set.sum[5] * potentialUnit(set.physics) / 2; }

}  // namespace formula

namespace {

constexpr unsigned kOfSubhalos = scope::kBound | scope::kAperture, kOfHalos = scope::kGroup | kOfSubhalos;
constexpr unsigned kOwnRadii = scope::kTwiceHalfMass | scope::kHalfMass | scope::kVmax;

std::vector<Property> contentProperties() {
    using namespace formula;
    using namespace scope;
    using enum Quantity;
    constexpr const char* kRate = "Msun / yr";
    const auto row = [](const char* name, const char* unit, const char* meaning, unsigned scopes, unsigned usual,
                        unsigned types, auto* valueOf, std::vector<Quantity> fields, int width = 1) {
        return Property{name, unit, meaning, scopes, usual, types, Term::field, valueOf, std::move(fields), width};
    };
    return {
        {.name = "MassType",
         .unit = "mass",
         .meaning = "Mass of each type",
         .scopes = kAperture | kProjected | kOwnRadii,
         .usualScopes = kAperture | kTwiceHalfMass,
         .width = Property::kByType},
        {.name = "HalfmassRadType",
         .unit = "comoving length",
         .meaning = "Radius about SubhaloPos that holds half the mass of each type",
         .scopes = kAperture | kProjected,
         .usualScopes = kAperture,
         .width = Property::kByType},
        row("SFR", kRate, "Sum of the positive star-formation rates", kOfHalos | kProjected | kOwnRadii,
            kOfHalos | kTwiceHalfMass, kGasBit, total, {starFormationRate}),
        row("GasMassSFR", "mass", "Mass of the gas that forms stars", kOfHalos, kBound, kGasBit, massWherePositive,
            {starFormationRate}),
        row("GasMetallicity", "1", "Share of metals in the mass of the gas", kOfHalos | kOwnRadii,
            kGroup | kBound | kTwiceHalfMass, kGasBit, weightedMean, {metallicity}),
        row("Ethr", "mass * velocity^2", "Thermal energy of the gas", kOfHalos, 0, kGasBit, weightedTotal,
            {internalEnergy}),
        row("StarMetallicity", "1", "Share of metals in the mass of the stars", kOfHalos | kOwnRadii,
            kGroup | kBound | kTwiceHalfMass, kStarBit, weightedMean, {metallicity}),
        row("StellarInitialMass", "mass", "Mass of the stars at their birth", kOfHalos, 0, kStarBit, total,
            {initialMass}),
        row("StellarAge", "Gyr", "Mean age of the stars", kOfHalos, 0, kStarBit, weightedMean, {age}),
        row("StellarLuminosity", "1", "Sum of 10^(-0.4 M) over the stars' absolute magnitudes M, in each band",
            kOfHalos | kProjected, 0, kStarBit, total, {luminosity}, Property::kByBand),
        row("StellarPhotometrics", "mag", "Absolute magnitude of the stars in each band; 0 without stars",
            kOfHalos | kProjected, 0, kStarBit, magnitude, {luminosity}, Property::kByBand),
        row("BHMass", "mass", "Sum of the black holes' own masses", kOfHalos, kGroup | kBound, kBlackHoleBit, total,
            {blackHoleMass}),
        row("BHMdot", kRate, "Sum of the black holes' accretion rates", kOfHalos, 0, kBlackHoleBit, total,
            {accretionRate}),
        row("BHMaxMass", "mass", "Mass of the heaviest black hole", kOfHalos, 0, kBlackHoleBit, greatest,
            {blackHoleMass}),
        row("BHMaxMdot", kRate, "Accretion rate of the heaviest black hole", kOfHalos, 0, kBlackHoleBit, ofGreatest,
            {blackHoleMass, accretionRate}),
        {"BoundaryMassFraction", "1", "Share of the mass that is in a zoom's boundary particles", kGroup | kBound,
         kGroup | kBound, kBoundaryTypes, Term::boundary, boundaryShare},
    };
}

std::vector<Property> structureProperties() {
    using namespace formula;
    using namespace scope;
    constexpr const char *kSpin = "mass * physical length * velocity", *kEnergy = "mass * velocity^2";
    const auto row = [](const char* name, const char* unit, const char* meaning, unsigned scopes, unsigned types,
                        Term term, auto* valueOf, int width = 1) {
        const Refinement refine = term == Term::rotation ? alongAngularMomentum : nullptr;
        return Property{name, unit, meaning, scopes, 0, types, term, valueOf, {}, width, refine};
    };
    return {
        row("EncloseRad", "comoving length", "Distance of the farthest particle from SubhaloPos", kBound, kAnyType,
            Term::radius, farthest),
        row("_Jgas", kSpin, "Angular momentum of the gas", kOfSubhalos, kGasBit, Term::motion, angularMomentum, 3),
        row("_Jdm", kSpin, "Angular momentum of the dark matter", kOfSubhalos, kDarkBit, Term::motion, angularMomentum,
            3),
        row("_Jstars", kSpin, "Angular momentum of the stars", kOfSubhalos, kStarBit, Term::motion, angularMomentum, 3),
        row("GasVelDispMatrix", "velocity^2", "Velocity dispersion of the gas: xx, yy, zz, xy, xz, yz", kOfSubhalos,
            kGasBit, Term::dispersion, centralMoments, 6),
        row("DMVelDispMatrix", "velocity^2", "Velocity dispersion of the dark matter: xx, yy, zz, xy, xz, yz",
            kOfSubhalos, kDarkBit, Term::dispersion, centralMoments, 6),
        row("StellarVelDispMatrix", "velocity^2", "Velocity dispersion of the stars: xx, yy, zz, xy, xz, yz",
            kOfSubhalos, kStarBit, Term::dispersion, centralMoments, 6),
        row("GasVelDisp", "velocity", "Line-of-sight velocity dispersion of the gas", kProjected, kGasBit,
            Term::dispersion, alongSight),
        row("DMVelDisp", "velocity", "Line-of-sight velocity dispersion of the dark matter", kProjected, kDarkBit,
            Term::dispersion, alongSight),
        row("StellarVelDisp", "velocity", "Line-of-sight velocity dispersion of the stars", kProjected, kStarBit,
            Term::dispersion, alongSight),
        row("GasKappaCorot", "1", "Share of the gas's kinetic energy that is in ordered rotation", kOfSubhalos, kGasBit,
            Term::rotation, kappa),
        row("StellarKappaCorot", "1", "Share of the stars' kinetic energy that is in ordered rotation", kOfSubhalos,
            kStarBit, Term::rotation, kappa),
        row("GasDiscFraction", "1", "1 less twice the share of the gas that counter-rotates", kOfSubhalos, kGasBit,
            Term::rotation, discShare),
        row("StellarDiscFraction", "1", "1 less twice the share of the stars that counter-rotate", kOfSubhalos,
            kStarBit, Term::rotation, discShare),
        row("Ekin", kEnergy, "Kinetic energy, with the Hubble flow", kOfSubhalos, kAnyType, Term::energy, kinetic),
        row("Epot", kEnergy, "Potential energy", kBound, kAnyType, Term::energy, potential),
        row("DMAxisRatios", "1", "b/a and c/a of the dark matter about its centre of mass", kBound, kDarkBit,
            Term::inertia, axisRatios, 2),
        row("DMMajorAxis", "1", "Unit vector along the dark matter's longest axis", kBound, kDarkBit, Term::inertia,
            majorAxis, 3),
        row("DMConcentration", "1", "NFW concentration from the dark matter's mean radius; 0 where undefined", kEdge,
            kDarkBit, Term::radius, concentration),
    };
}

}  // namespace

std::span<const Property> propertyTable() {
    static const std::vector<Property> table = [] {
        std::vector<Property> all;
        for (const auto& rows : {contentProperties(), structureProperties(), sphereProperties()})
            all.insert(all.end(), rows.begin(), rows.end());
        return all;
    }();
    return table;
}

Property propertyOfDataset(bool isMean) {
    return {.name = "",
            .unit = "as stored",
            .meaning = "",
            .scopes = kOfHalos,
            .usualScopes = kOfHalos,
            .term = Term::field,
            .formula = isMean ? formula::weightedMean : formula::total};
}

std::string datasetName(const Property& property, unsigned scope, const std::string& suffix) {
    static const std::map<std::string, std::string> kAsInTng{
        {"SubhaloMassTypeInRad", "SubhaloMassInRadType"},
        {"SubhaloMassTypeInHalfRad", "SubhaloMassInHalfRadType"},
        {"SubhaloMassTypeInMaxRad", "SubhaloMassInMaxRadType"},
        {"SubhaloSFRInRad", "SubhaloSFRinRad"},
        {"SubhaloSFRInHalfRad", "SubhaloSFRinHalfRad"},
        {"SubhaloSFRInMaxRad", "SubhaloSFRinMaxRad"},
        {"SubhaloGasMetallicity", "SubhaloGasMetallicityBound"},
        {"SubhaloGasMetallicityInRad", "SubhaloGasMetallicity"},
        {"SubhaloGasMetallicityInHalfRad", "SubhaloGasMetallicityHalfRad"},
        {"SubhaloGasMetallicityInMaxRad", "SubhaloGasMetallicityMaxRad"},
        {"SubhaloStarMetallicity", "SubhaloStarMetallicityBound"},
        {"SubhaloStarMetallicityInRad", "SubhaloStarMetallicity"},
        {"SubhaloStarMetallicityInHalfRad", "SubhaloStarMetallicityHalfRad"},
        {"SubhaloStarMetallicityInMaxRad", "SubhaloStarMetallicityMaxRad"}};
    const char* ownRadius = scope == scope::kTwiceHalfMass ? "InRad"
                            : scope == scope::kHalfMass    ? "InHalfRad"
                            : scope == scope::kVmax        ? "InMaxRad"
                                                           : "";
    const std::string name = std::string(tableOf(scope)) + property.name + ownRadius + suffix;
    return kAsInTng.contains(name) ? kAsInTng.at(name) : name;
}

}  // namespace isohalo
