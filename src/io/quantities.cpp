#include "io/quantities.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/math.hpp"
#include "io/failure.hpp"
#include "io/lookback.hpp"
#include "io/stored_snapshot.hpp"
#include "io/units.hpp"
#include "particles/fields.hpp"

namespace isohalo::io {
namespace {

constexpr double kYearInS = 3.15576e7;
constexpr double kProtonInG = 1.67262192e-24;
constexpr double kBoltzmannInCgs = 1.380649e-16;

// Primordial gas, for each proton mass of it.
constexpr double kHydrogenNuclei = 0.76;
constexpr double kHeliumNuclei = (1 - kHydrogenNuclei) / 4;
constexpr double kAllElectrons = kHydrogenNuclei + 2 * kHeliumNuclei;

constexpr int kGasType = 0, kStarType = 4, kBlackHoleType = 5;

/// Of mass, length and speed in a unit, and of the scale factor that makes a stored value physical by custom.
struct Powers {
    double mass = 0, length = 0, speed = 0, scaleFactor = 0;
};
constexpr Powers kOfMass{1}, kOfRate{1, -1, 1}, kOfDensity{1, -3, 0, -3}, kOfTime{0, 1, -1};

template <class F>
Values mapped(Values values, F f) {
    if (!values) return {};
    return [values = std::move(values), f](std::uint64_t first, std::span<double> into) {
        values(first, into);
        for (double& value : into) value = f(value);
    };
}

template <class F>
Values combined(Values left, Values right, F f) {
    if (!left || !right) return {};
    return [left = std::move(left), right = std::move(right), f](std::uint64_t first, std::span<double> into) {
        std::vector<double> others(into.size());
        left(first, into);
        right(first, others);
        std::transform(into.begin(), into.end(), others.begin(), into.begin(), f);
    };
}

Values scaled(Values values, double factor) {
    return mapped(std::move(values), [factor](double value) { return value * factor; });
}

Values constantly(double value) {
    return [value](std::uint64_t /*first*/, std::span<double> into) { std::fill(into.begin(), into.end(), value); };
}

double shareOf(double part, double whole) { return whole > 0 ? part / whole : 0; }

/// Codes round their constants differently, so units within 1% of each other are one.
double ratioOfUnits(double one, double other) { return std::abs(one / other - 1) < 1e-2 ? 1 : one / other; }

/// Each function gives nothing where the file lacks what it needs.
class QuantityFinder {
public:
    QuantityFinder(StoredSnapshot& snapshot, int type)
        : snapshot_(snapshot),
          info_(snapshot.description()),
          conventions_(snapshot.conventions()),
          type_(type),
          mayBeWind_(type == kStarType && info_.hasWind) {}

    std::vector<Values> find(Quantity quantity) {
        std::vector<Values> bands;
        if (quantity == Quantity::luminosity && type_ == kStarType) bands = luminosities();
        if (Values values = single(quantity)) bands.push_back(std::move(values));
        return bands;
    }

private:
    Values single(Quantity quantity) {
        const bool gas = type_ == kGasType || mayBeWind_;
        const bool stars = type_ == kStarType;
        const bool blackHoles = type_ == kBlackHoleType;
        if (quantity == Quantity::internalEnergy && gas) return ofGas(internalEnergy());
        if (quantity == Quantity::density && gas) return ofGas(density());
        if (quantity == Quantity::temperature && gas) return ofGas(temperature());
        if (quantity == Quantity::electronDensity && gas) return ofGas(electronDensity());
        if (quantity == Quantity::starFormationRate && gas) return ofGas(forWholeSample(starFormationRate()));
        if (quantity == Quantity::metallicity && (gas || stars)) return metallicity();
        if (quantity == Quantity::age && stars) return ofStars(age());
        if (quantity == Quantity::initialMass && stars) return ofStars(forWholeSample(initialMass()));
        if (quantity == Quantity::blackHoleMass && blackHoles) return blackHoleMass();
        if (quantity == Quantity::accretionRate && blackHoles) return accretionRate();
        return {};
    }

    void assume(const std::string& sentence) {
        std::vector<std::string>& all = info_.assumptions;
        if (std::find(all.begin(), all.end(), sentence) == all.end()) all.push_back(sentence);
    }

    [[nodiscard]] Values column(const std::string& name, int index) const {
        return [&snapshot = snapshot_, type = type_, name, index](std::uint64_t first, std::span<double> into) {
            snapshot.readColumn(type, name, index, first, into);
        };
    }

    /// The first of these datasets that has one number for each particle, as it is stored.
    Values stored(std::initializer_list<const char*> names) {
        for (const char* name : names) {
            if (snapshot_.findDataset(type_, name).columns == 1) return column(name, 0);
        }
        return {};
    }

    Values plain(Quantity quantity) { return stored({Snapshot::plainNameOf(quantity)}); }

    /// What takes a dataset to physical values in the snapshot's units. Its attributes win over the custom.
    [[nodiscard]] double toPhysical(const DatasetUnit& unit, Powers powers) const {
        const Units& file = conventions_.fileUnits;
        const Cosmology& cosmology = info_.cosmology;
        double factor = math::pow(cosmology.scaleFactor, unit.powerOfA.value_or(powers.scaleFactor));
        if (unit.inCgs > 0 && file.lengthInCm > 0) {
            factor *= ratioOfUnits(unit.inCgs, math::pow(file.massInG, powers.mass) *
                                                   math::pow(file.lengthInCm, powers.length) *
                                                   math::pow(file.velocityInCmPerS, powers.speed));
        }
        // Codes write the same powers of h whether or not their run has one.
        if (unit.powerOfH && cosmology.comoving && cosmology.hubbleParam > 0)
            factor *= math::pow(cosmology.hubbleParam, *unit.powerOfH + (file.perH ? powers.mass + powers.length : 0));
        return factor;
    }

    /// As stored(), but physical and in the snapshot's units.
    Values physical(std::initializer_list<const char*> names, Powers powers) {
        for (const char* name : names) {
            const DatasetForm form = snapshot_.findDataset(type_, name);
            if (form.columns == 1) return scaled(column(name, 0), toPhysical(form.unit, powers));
        }
        return {};
    }

    [[nodiscard]] Values masses() const {
        return [&snapshot = snapshot_, type = type_](std::uint64_t first, std::span<double> into) {
            snapshot.read(type, first, into.size(), {{}, {}, {}, into});
        };
    }

    /// Among AREPO's stars, 0 for all but the wind cells.
    Values ofGas(Values values) {
        if (!mayBeWind_) return values;
        return combined(std::move(values), stored({field::Type::kBirthName}),
                        [](double value, double birth) { return birth > 0 ? 0 : value; });
    }

    Values ofStars(Values values) {
        if (!mayBeWind_) return values;
        return combined(std::move(values), stored({field::Type::kBirthName}),
                        [](double value, double birth) { return birth > 0 ? value : 0; });
    }

    /// A particle of a subsample stands for the others in what adds up, as it does in its mass.
    [[nodiscard]] Values forWholeSample(Values values) const {
        return scaled(std::move(values), snapshot_.sourceOf(type_).massScale);
    }

    [[nodiscard]] bool hasUnits() const { return info_.units.lengthInCm > 0; }

    /// The snapshot's unit of length, without its h.
    double lengthInCm() {
        if (!info_.units.perH) return info_.units.lengthInCm;
        if (info_.cosmology.hubbleParam > 0) return info_.units.lengthInCm / info_.cosmology.hubbleParam;
        assume(
            fmt::format("No Hubble parameter is given: for ages and electron densities it is taken as {}. Give "
                        "--hubble-param for another.",
                        kUsualHubbleParam));
        return info_.units.lengthInCm / kUsualHubbleParam;
    }

    /// From the snapshot's units, in which h cancels, to solar masses a year.
    [[nodiscard]] Values inSolarMassesAYear(Values rates) const {
        if (!hasUnits()) return {};
        const Units& units = info_.units;
        const bool isMeasured = conventions_.family == Family::swift || conventions_.family == Family::tipsy;
        const double suns = units.massInG / (isMeasured ? kMeasuredSunInG : kSunInG);
        return scaled(std::move(rates),
                      powerOfTenMeantBy(suns).value_or(suns) * kYearInS * units.velocityInCmPerS / units.lengthInCm);
    }

    Values density() {
        if (Values values = physical({"Density", "Densities", "rho"}, kOfDensity)) return values;
        return plain(Quantity::density);
    }

    Values storedEnergy() {
        const double gamma = conventions_.adiabaticIndex;
        if (Values values = physical({"InternalEnergy"}, {0, 0, 2})) return values;
        if (Values values = physical({"InternalEnergies"}, {0, 0, 2, -3 * (gamma - 1)})) return values;
        const Values pressures = physical({"Pressures", "Pressure"}, {1, -3, 2, -3 * gamma});
        return combined(pressures, pressures ? density() : Values(),
                        [gamma](double pressure, double rho) { return shareOf(pressure, (gamma - 1) * rho); });
    }

    Values storedTemperature() { return stored({"Temperature", "Temperatures", "temp"}); }

    /// Gasoline and ChaNGa count ions for each proton mass, in gas whose helium grows with its metals.
    Values electronsOfIons() {
        if (conventions_.family != Family::tipsy) return {};
        const Values bound = combined(combined(stored({"HI"}), stored({"HeII"}), std::plus<>()),
                                      scaled(stored({"HeI"}), 2), std::plus<>());
        if (!bound) return {};
        assume("Free electrons follow from the arrays HI, HeI and HeII, with a helium share of 0.236 + 2.1 Z.");
        return combined(bound, stored({"metals"}), [](double held, double metals) {
            const double helium = 0.236 + 2.1 * metals;
            return std::max(1 - metals - helium / 2 - held, 0.0);
        });
    }

    /// Free electrons for each proton mass of gas.
    Values electrons() {
        if (Values perHydrogen = stored({"ElectronAbundance"})) {
            assume(
                fmt::format("Where a temperature or an electron density is derived, the gas is taken as {:g}% "
                            "hydrogen by mass, and the rest as helium.",
                            100 * kHydrogenNuclei));
            return scaled(std::move(perHydrogen), kHydrogenNuclei);
        }
        if (Values values = electronsOfIons()) return values;
        if (const double weight = conventions_.molecularWeight; weight > 0) {
            assume(
                fmt::format("No electron abundance is given: all gas has the run's molecular weight of {:g}.", weight));
            return constantly(1 / weight - kHydrogenNuclei - kHeliumNuclei);
        }
        assume("No electron abundance is given: the gas is taken as primordial and fully ionised.");
        return constantly(kAllElectrons);
    }

    /// The thermal energy of a unit of mass at 1 K.
    Values energyOfKelvin() {
        if (!hasUnits()) return {};
        const double speed = info_.units.velocityInCmPerS;
        const double ofParticle = kBoltzmannInCgs / (kProtonInG * (conventions_.adiabaticIndex - 1) * speed * speed);
        return mapped(electrons(), [=](double free) { return ofParticle * (kHydrogenNuclei + kHeliumNuclei + free); });
    }

    Values internalEnergy() {
        if (Values values = storedEnergy()) return values;
        const Values temperatures = storedTemperature();
        return temperatures ? combined(temperatures, energyOfKelvin(), std::multiplies<>()) : Values();
    }

    Values temperature() {
        if (Values values = storedTemperature()) return values;
        const Values energies = storedEnergy();
        return energies ? combined(energies, energyOfKelvin(), std::divides<>()) : Values();
    }

    Values electronDensity() {
        if (Values values = plain(Quantity::electronDensity); values || !hasUnits()) return values;
        if (Values values = physical({"ElectronNumberDensities"}, {0, -3}))
            return scaled(std::move(values), math::pow(lengthInCm(), -3));
        const Values densities = density();
        if (!densities) return {};
        const double length = lengthInCm();
        const double protons = info_.units.massInG / info_.units.lengthInCm / (length * length * kProtonInG);
        return combined(densities, electrons(),
                        [=](double rho, double free) { return protons * rho * std::max(free, 0.0); });
    }

    /// Where SWIFT's gas forms no stars, it holds minus the time at which it last did.
    Values starFormationRate() {
        constexpr const char* kUsualName = "StarFormationRate";
        Values rates = stored({kUsualName});
        if (!rates) rates = inSolarMassesAYear(physical({"StarFormationRates"}, kOfRate));
        // Every code stores solar masses a year under the usual name, but some extracts state another unit for it.
        const double stated = snapshot_.findDataset(type_, kUsualName).unit.inCgs;
        if (stated > 0 && ratioOfUnits(stated, kSunInG / kYearInS) != 1) {
            assume(fmt::format("{} is taken as solar masses a year, though it states a unit of {:.4g} g/s.", kUsualName,
                               stated));
        }
        return mapped(std::move(rates), [](double rate) { return rate > 0 ? rate : 0; });
    }

    /// Magneticum stores the mass of helium and then those of the metals. A star keeps those of its birth.
    Values shareOfMetalMasses(const char* name, const DatasetForm& form) {
        Values metals = constantly(0);
        for (int index = 1; index < form.columns; ++index)
            metals = combined(metals, column(name, index), std::plus<>());
        const Values atBirth = type_ == kStarType ? initialMass() : Values();
        return combined(scaled(metals, toPhysical(form.unit, kOfMass)), atBirth ? atBirth : masses(), shareOf);
    }

    Values metallicity() {
        if (const DatasetForm form = snapshot_.findDataset(type_, "Metallicity"); form.columns > 0) {
            const bool holdsMasses = form.columns > 1 && form.unit.inCgs > 1;
            return holdsMasses ? shareOfMetalMasses("Metallicity", form) : column("Metallicity", 0);
        }
        if (const DatasetForm form = snapshot_.findDataset(type_, "Zs"); form.columns > 1)
            return shareOfMetalMasses("Zs", form);
        return stored(
            {"GFM_Metallicity", "MetalMassFractions", "SmoothedMetallicity", "SmoothedMetalMassFractions", "metals"});
    }

    /// In the snapshot's unit of time. Tipsy counts a birth from the big bang, and the others give its scale factor.
    Values cosmicAge() {
        const double hubbleTime = 1 / info_.units.hubbleConstant;
        const auto lookback = std::make_shared<const Lookback>(info_.cosmology);
        if (Values times = stored({"tform"})) return timeSince(std::move(times), hubbleTime * lookback->since(0));
        const auto age = [=, path = info_.path, now = info_.cosmology.scaleFactor](double birth) {
            if (birth > 1.01 * now) reject(path, "a star is born at a = {:g}, after the snapshot's {:g}", birth, now);
            return hubbleTime * lookback->since(birth);
        };
        return mapped(stored({field::Type::kBirthName, "StellarFormationTime", "BirthScaleFactors"}), age);
    }

    static Values timeSince(Values times, double now) {
        return mapped(std::move(times), [now](double time) { return std::max(now - time, 0.0); });
    }

    Values ageWithoutExpansion() {
        Values times = stored({field::Type::kBirthName, "StellarFormationTime", "tform"});
        return timeSince(times ? times : physical({"BirthTimes"}, kOfTime), info_.time);
    }

    Values age() {
        if (Values values = plain(Quantity::age); values || !hasUnits()) return values;
        const Values ages = info_.cosmology.comoving ? cosmicAge() : ageWithoutExpansion();
        return ages ? scaled(ages, lengthInCm() / info_.units.velocityInCmPerS / (1e9 * kYearInS)) : Values();
    }

    Values initialMass() { return physical({"InitialMass", "GFM_InitialMass", "InitialMasses", "massform"}, kOfMass); }

    std::vector<Values> luminosities() {
        std::vector<Values> bands;
        for (const bool inMagnitudes : {false, true}) {
            const char* name = inMagnitudes ? "GFM_StellarPhotometrics" : "Luminosities";
            const int count = bands.empty() ? snapshot_.findDataset(type_, name).columns : 0;
            for (int band = 0; band < count; ++band) {
                Values light = column(name, band);
                if (inMagnitudes)
                    light = mapped(light, [](double m) { return math::exp(-0.4 * std::numbers::ln10 * m); });
                bands.push_back(ofStars(forWholeSample(light)));
            }
        }
        return bands;
    }

    /// In Tipsy a black hole has no mass but its particle's.
    Values blackHoleMass() {
        return conventions_.family == Family::tipsy ? masses() : physical({"BH_Mass", "SubgridMasses"}, kOfMass);
    }

    Values accretionRate() {
        if (Values values = inSolarMassesAYear(physical({"BH_Mdot", "AccretionRates"}, kOfRate))) return values;
        return plain(Quantity::accretionRate);
    }

    StoredSnapshot& snapshot_;
    SnapshotInfo& info_;
    const Conventions& conventions_;
    int type_;
    bool mayBeWind_;
};

}  // namespace

std::vector<Values> findQuantity(StoredSnapshot& snapshot, int type, Quantity quantity) {
    if (type < 0 || type >= kMaxTypes || snapshot.info().counts[type] == 0) return {};
    return QuantityFinder(snapshot, type).find(quantity);
}

const char* keywordOf(Quantity quantity) {
    constexpr std::array<const char*, kQuantityCount> kKeywords{
        "internal_energy",     "gas_density",     "temperature",   "electron_density",
        "star_formation_rate", "metallicity",     "age",           "initial_mass",
        "luminosity",          "black_hole_mass", "accretion_rate"};
    return kKeywords.at(static_cast<std::size_t>(quantity));
}

}  // namespace isohalo::io
