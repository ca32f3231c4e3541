#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/math.hpp"
#include "core/sides.hpp"
#include "io/boundaries.hpp"
#include "io/contents.hpp"
#include "io/failure.hpp"
#include "io/masses.hpp"
#include "io/units.hpp"
#include "particles/fields.hpp"

namespace isohalo::io {
namespace {

constexpr double kUsualOmegaMatter = 0.3;

bool isPlausibleOmega(double omega) { return omega > 0.1 && omega < 1.05; }

void requireSane(const std::string& path, const Stated& stated) {
    const auto require = [&](const char* name, double value, bool mayBeNegative = false) {
        if (!std::isfinite(value) || (value < 0 && !mayBeNegative)) reject(path, "its header's {} is {}", name, value);
    };
    for (const double side : stated.box) require("box size", side);
    require("time", stated.time.value_or(0), true);
    require("redshift", stated.redshift.value_or(0), true);
    require("Omega0", stated.omegaMatter.value_or(0));
    require("OmegaLambda", stated.omegaLambda.value_or(0), true);
    require("Hubble parameter", stated.hubbleParam);
    require("Hubble constant", stated.hubbleConstant);
    require("w0", stated.w0, true);
    require("wa", stated.wa, true);
    require("OmegaBaryon", stated.omegaBaryon);
    require("density of radiation", stated.omegaRadiation);
    require("density of neutrinos", stated.omegaNeutrino);
    require("length unit", stated.lengthInCm);
    require("mass unit", stated.massInG);
    require("velocity unit", stated.velocityInCmPerS);
    require("gravitational constant", stated.gravity);
    for (const StatedSoftening& softening : stated.softenings) {
        require("softening", softening.comoving);
        require("largest physical softening", softening.maxPhysical);
    }
    require("mean molecular weight", stated.molecularWeight);
}

/// Each step may use what the earlier ones settled.
class Interpreter {
public:
    Interpreter(StoredSnapshot& snapshot, const Stated& stated, const InputOptions& options)
        : snapshot_(snapshot), info_(snapshot.description()), stated_(stated), options_(options) {}

    void run(const std::optional<TypeMasses>& masses) {
        masses_ = masses ? *masses : surveyMasses(snapshot_, mayWeighOmega());
        settleBox();
        settleTime();
        doubtBox();
        settleUnits();
        settleHubbleConstant();
        settleDensities();
        settleSoftening();
        settleVelocities();
        settleConventions();
        assumeMissingMasses(info_, masses_, options_.particleMass);
    }

private:
    template <class... Args>
    void assume(fmt::format_string<Args...> sentence, Args&&... args) {
        info_.assumptions.push_back(fmt::format(sentence, std::forward<Args>(args)...));
    }

    /// States what a quantity that the file lacks is taken as, and the option that sets it.
    void assumeValue(const char* quantity, const std::string& value, const char* option) {
        assume("No {} is given: it is taken as {}. Give {} for another.", quantity, value, option);
    }

    [[nodiscard]] Sides givenSides() const { return options_.sides().value_or(stated_.box); }

    /// An Omega0 from the masses reaches the catalogue, so it must not depend on which particles a sample holds.
    [[nodiscard]] bool mayWeighOmega() const {
        if (options_.omegaMatter || stated_.omegaMatter > 0.0 || givenSides()[0] == 0) return false;
        const bool mayLookSo = stated_.family == Family::gadget && !stated_.omegaMatter;
        return options_.comoving.value_or(options_.scaleFactor || stated_.comoving.value_or(mayLookSo));
    }

    /// The density of the box over the critical one, were these its units; 0 where that cannot be told.
    [[nodiscard]] double omegaFromMasses(const Units& units) const {
        const auto [x, y, z] = givenSides();
        const double critical = criticalDensityIn(units) * x * y * z;
        return critical > 0 ? std::accumulate(masses_.begin(), masses_.end(), 0.0) / critical : 0;
    }

    /// kpc/h and Mpc/h give densities a factor of 1e9 apart, so at most one of them can fit.
    [[nodiscard]] double lengthUnitFromMasses() const {
        const double known = options_.omegaMatter.value_or(stated_.omegaMatter.value_or(0));
        for (const double length : {kKpcInCm, kMpcInCm}) {
            const double omega = omegaFromMasses(gadgetUnits(length));
            if (known > 0 ? omega > known / 3 && omega < known * 3 : isPlausibleOmega(omega)) return length;
        }
        return 0;
    }

    void settleBox() {
        constexpr double kLongestOverShortest = 1e6;
        if (!options_.sides() && (options_.open || stated_.periodic == false)) return;
        const Sides sides = givenSides();
        const auto [shortest, longest] = std::ranges::minmax(sides);
        if (longest > shortest * kLongestOverShortest) {
            reject(info_.path,
                   "the sides of its periodic box, {:g}, differ by more than {:g} times; give other sides with "
                   "--box X,Y,Z, or --open",
                   fmt::join(sides, " x "), kLongestOverShortest);
        }
        // The sides of a cube may differ in their last digits.
        info_.setSides(longest > shortest * (1 + 1e-9) ? sides : Sides{sides[0], sides[0], sides[0]});
        if (longest == 0 && !stated_.periodic)
            assume("No box is given, so the boundaries are open. For periodic ones, give --box.");
        if (stated_.family == Family::tipsy && info_.boxSize > 0) info_.boxOrigin = -info_.boxSize / 2;
    }

    [[nodiscard]] bool looksCosmological() const {
        if (stated_.family != Family::gadget || stated_.omegaMatter == 0.0) return false;
        if (!stated_.time && !stated_.redshift) return false;
        const double a = stated_.time.value_or(1 / (1 + stated_.redshift.value_or(0)));
        if (a <= 0 || (stated_.redshift ? std::abs(a * (1 + *stated_.redshift) - 1) > 1e-2 : a > 1.001)) return false;
        // A time of 1 at redshift 0 is also what a run that is not cosmological may write.
        return stated_.omegaMatter || stated_.redshift.value_or(0) > 1e-2 || lengthUnitFromMasses() > 0;
    }

    void settleTime() {
        Cosmology& cosmology = info_.cosmology;
        const bool askedFor = options_.scaleFactor || options_.omegaMatter;
        const std::optional<bool> said = options_.comoving ? options_.comoving : askedFor ? true : stated_.comoving;
        cosmology.comoving = said ? *said : looksCosmological();
        info_.time = stated_.time.value_or(0);
        if (!cosmology.comoving) {
            if (!said)
                assume(
                    "The run is taken as not cosmological, so it has no Hubble flow. If it is cosmological, give "
                    "--comoving.");
            return;
        }
        if (options_.scaleFactor || stated_.time) {
            info_.time = options_.scaleFactor.value_or(info_.time);
        } else {
            info_.time = 1 / (1 + stated_.redshift.value_or(0));
            if (!stated_.redshift) assumeValue("scale factor", "1", "--scale-factor");
        }
        if (!(info_.time > 0 && std::isfinite(info_.time))) {
            reject(info_.path, "the run is cosmological, but its scale factor is {}; give --scale-factor", info_.time);
        }
        cosmology.scaleFactor = info_.time;
        if (!said)
            assume("The run is taken as cosmological, at a = {:.6g}. If it is not, give --no-comoving.", info_.time);
        if (stated_.physicalPositions) snapshot_.scalePositions(1 / info_.time);
    }

    /// A header may repeat a box size that its run never used, or one in other units than its particles have.
    void doubtBox() {
        const bool comoving = info_.cosmology.comoving;
        if (info_.boxSize == 0 || options_.sides() || stated_.periodic || (comoving && !stated_.unitsFromDatasets))
            return;
        if (!snapshot_.hasOnlyHeaders() && ignoresBox(snapshot_)) {
            assume(
                "The particles do not lie in the header's box of side {:g}, so the boundaries are open. For periodic "
                "ones, give --box.",
                fmt::join(oneOrThree(info_.sides()), " x "));
            info_.setSides({});
        } else if (!comoving) {
            assume("The box of side {:g} is taken as periodic. If it is not, give --open.",
                   fmt::join(oneOrThree(info_.sides()), " x "));
        }
    }

    void assumeLengthUnit() {
        constexpr double kLargestUsualBoxInMpc = 1000;
        Units& units = info_.units;
        const bool comoving = info_.cosmology.comoving;
        const bool isGadget = stated_.family == Family::gadget;
        const double fitting = comoving && isGadget ? lengthUnitFromMasses() : 0;
        const bool isSmall = comoving && stated_.box[0] > 0 && stated_.box[0] <= kLargestUsualBoxInMpc;
        units.lengthInCm = fitting > 0 ? fitting : isGadget && !isSmall ? kKpcInCm : kMpcInCm;
        lengthUnitIsGuess_ = fitting == 0;
        assumeValue(
            "length unit",
            nameUnit({units.lengthInCm, units.perH}, Dimension::length) +
                (fitting > 0 ? ", which fits the mass in the box" : ", a guess that nothing in the file confirms"),
            "--length-unit");
    }

    /// G is 1 in a Tipsy file, and a cosmological one has a critical density of 1, which ties mass to length.
    void completeTipsyUnits() {
        Units& units = info_.units;
        if (units.lengthInCm > 0 && units.massInG == 0 && info_.cosmology.comoving) {
            const double h = units.perH ? 1 : options_.hubbleParam.value_or(kUsualHubbleParam);
            const double rate = h * 100 * kKmInCm / kMpcInCm / tipsyHubbleConstant();
            units.massInG = rate * rate * math::pow(units.lengthInCm, 3) / kGravityInCgs;
        }
        if (units.lengthInCm == 0 || units.massInG == 0) reject(info_.path, "give both --length-unit and --mass-unit");
        if (units.velocityInCmPerS == 0) units.velocityInCmPerS = speedForUnitGravity(units.lengthInCm, units.massInG);
    }

    [[nodiscard]] double tipsyHubbleConstant() const {
        return stated_.hubbleConstant > 0 ? stated_.hubbleConstant : std::sqrt(8 * std::numbers::pi / 3);
    }

    void completeUnits() {
        Units& units = info_.units;
        if (stated_.family == Family::tipsy) completeTipsyUnits();
        if (units.lengthInCm == 0) assumeLengthUnit();
        if (units.massInG == 0) {
            units.massInG = stated_.family == Family::plain ? kSunInG : 1e10 * kSunInG;
            assumeValue("mass unit", nameUnit({units.massInG, units.perH}, Dimension::mass), "--mass-unit");
        }
        if (units.velocityInCmPerS == 0) {
            units.velocityInCmPerS = kKmInCm;
            assumeValue("velocity unit", "km/s", "--velocity-unit");
        }
    }

    [[nodiscard]] bool unitsOverridden() const {
        return !options_.lengthUnit.empty() || !options_.massUnit.empty() || !options_.velocityUnit.empty();
    }

    void settleUnits() {
        const auto length = parseUnit(options_.lengthUnit, Dimension::length);
        const auto mass = parseUnit(options_.massUnit, Dimension::mass);
        const auto velocity = parseUnit(options_.velocityUnit, Dimension::velocity);
        const bool comoving = info_.cosmology.comoving;
        const bool usesH = stated_.family == Family::gadget || stated_.family == Family::plain;
        Units& units = info_.units;
        units.lengthInCm = length ? length->inCgs : stated_.lengthInCm;
        units.massInG = mass ? mass->inCgs : stated_.massInG;
        units.velocityInCmPerS = velocity ? velocity->inCgs : stated_.velocityInCmPerS;
        units.perH = length ? length->perH : mass ? mass->perH : stated_.perH.value_or(usesH && comoving);

        const bool anyUnit = units.lengthInCm > 0 || units.massInG > 0 || units.velocityInCmPerS > 0;
        const bool needsUnits = stated_.family == Family::plain ? comoving : stated_.family != Family::tipsy;
        if (anyUnit || needsUnits) {
            completeUnits();
            units.gravity = gravityIn(units);
        } else if (!options_.gravity && stated_.gravity == 0) {
            assume(
                "No units are given, so G is taken as 1. For another, give --gravity, or --length-unit and "
                "--mass-unit.");
        }
        if (stated_.gravity > 0 && !unitsOverridden()) units.gravity = stated_.gravity;
        units.gravity = options_.gravity.value_or(units.gravity);
        if (!std::isnormal(units.gravity))
            reject(info_.path, "its units make G equal {}; give --gravity", units.gravity);
    }

    void settleHubbleConstant() {
        Units& units = info_.units;
        double& h = info_.cosmology.hubbleParam;
        h = options_.hubbleParam.value_or(stated_.hubbleParam);
        if (!info_.cosmology.comoving) return;
        if (stated_.family == Family::tipsy) {
            units.hubbleConstant = tipsyHubbleConstant();
            if (h == 0 && units.lengthInCm > 0 && !units.perH) h = units.hubbleConstant / hundredKmPerSPerMpcIn(units);
        } else if (stated_.hubbleConstant > 0 && !unitsOverridden() && (units.perH || !options_.hubbleParam)) {
            units.hubbleConstant = stated_.hubbleConstant;
        } else {
            if (h == 0 && !units.perH) {
                h = kUsualHubbleParam;
                assumeValue("Hubble parameter", fmt::format("{}", h), "--hubble-param");
            }
            units.hubbleConstant = hundredKmPerSPerMpcIn(units) * (units.perH ? 1 : h);
        }
        if (!std::isnormal(units.hubbleConstant) || !std::isfinite(h))
            reject(info_.path, "its units give no usable H0; give --length-unit and --velocity-unit");
    }

    void settleDensities() {
        Cosmology& cosmology = info_.cosmology;
        if (!cosmology.comoving) return;
        cosmology.w0 = stated_.w0;
        cosmology.wa = stated_.wa;
        cosmology.omegaRadiation = stated_.omegaRadiation;
        cosmology.omegaNeutrino = stated_.omegaNeutrino;
        cosmology.omegaMatter = options_.omegaMatter.value_or(stated_.omegaMatter.value_or(0));
        const bool hasMatter = cosmology.omegaMatter > 0;
        if (!hasMatter) {
            const double measured = std::round(1e3 * omegaFromMasses(info_.units)) / 1e3;
            cosmology.omegaMatter = isPlausibleOmega(measured) ? measured : kUsualOmegaMatter;
            assumeValue("Omega0",
                        fmt::format("{}{}", cosmology.omegaMatter,
                                    isPlausibleOmega(measured) ? ", from the mass in the box" : ""),
                        "--omega-matter");
        } else if (stated_.family != Family::plain && !stated_.isThinned) {
            const bool needsNoUnit = stated_.gravity > 0 && stated_.hubbleConstant > 0 && !unitsOverridden();
            info_.meanDensity = lengthUnitIsGuess_ && !needsNoUnit ? MeanDensity::guessed : MeanDensity::stated;
        }
        if (stated_.omegaBaryon < cosmology.omegaMatter) cosmology.omegaBaryon = stated_.omegaBaryon;
        // A header whose Omega0 is blank has a blank OmegaLambda too.
        const auto lambda = options_.omegaLambda        ? options_.omegaLambda
                            : stated_.omegaMatter > 0.0 ? stated_.omegaLambda
                                                        : std::nullopt;
        cosmology.omegaLambda =
            lambda.value_or(1 - cosmology.omegaMatter - cosmology.omegaRadiation - cosmology.omegaNeutrino);
        if (!lambda) assume("No OmegaLambda is given, so space is taken as flat. If it is not, give --omega-lambda.");
        if (!std::isnormal(cosmology.expansionRate())) {
            reject(info_.path,
                   "Omega0 = {} and OmegaLambda = {} give no expansion rate at a = {}; give --omega-matter and "
                   "--omega-lambda",
                   cosmology.omegaMatter, cosmology.omegaLambda, cosmology.scaleFactor);
        }
    }

    [[nodiscard]] double softeningOf(int type) const {
        const auto [comoving, maxPhysical] = stated_.softenings[type];
        const bool isBounded = info_.cosmology.comoving && maxPhysical > 0;
        return options_.softening.value_or(isBounded ? std::min(comoving, maxPhysical / info_.cosmology.scaleFactor)
                                                     : comoving);
    }

    void settleSoftening() {
        info_.softening = softeningOf(1);
        // Dark matter alone has one softening, that of its finest particles.
        if (info_.counts[0] == 0 && info_.counts[4] == 0) return;
        for (int type = 0; type < kMaxTypes; ++type) {
            if (info_.counts[type] > 0 && softeningOf(type) != info_.softening)
                info_.typeSoftening[type] = softeningOf(type);
        }
    }

    void settleConventions() {
        Conventions& conventions = snapshot_.conventions();
        conventions.family = stated_.family;
        Units& units = conventions.fileUnits = info_.units;
        if (stated_.lengthInCm > 0) units.lengthInCm = stated_.lengthInCm;
        if (stated_.massInG > 0) units.massInG = stated_.massInG;
        if (stated_.velocityInCmPerS > 0) units.velocityInCmPerS = stated_.velocityInCmPerS;
        units.perH = stated_.perH.value_or(stated_.family == Family::gadget);
        // An isothermal run has an index of 1, and stores an energy that only stands for its speed of sound.
        if (stated_.adiabaticIndex > 1.0) conventions.adiabaticIndex = *stated_.adiabaticIndex;
        conventions.molecularWeight = stated_.molecularWeight;
    }

    void settleVelocities() {
        std::string convention = options_.velocityConvention;
        if (convention.empty()) convention = stated_.velocityConvention;
        if (convention.empty() && stated_.family == Family::gadget) convention = "gadget";
        if (convention.empty() && stated_.family == Family::tipsy) convention = "comoving";
        const double a = info_.cosmology.scaleFactor;
        snapshot_.setVelocityScale(stated_.velocityScale * (convention == "gadget"     ? std::sqrt(a)
                                                            : convention == "comoving" ? a
                                                                                       : 1));
        if (convention.empty() && stated_.family == Family::plain && a != 1 && info_.hasVelocities) {
            assume("Velocities are taken as peculiar. If they are not, give --velocity-convention.");
        }
        for (int type = 0; type < kMaxTypes; ++type) {
            if (info_.counts[type] == 0) continue;
            const Source& source = snapshot_.sourceOf(type);
            if (info_.hasVelocities && !source.velocities) assume("Type {} has no velocities: it is at rest.", type);
            if (!source.ids)
                assume("Type {} has no IDs: particles are numbered from 0 in the order of the input.", type);
        }
    }

    StoredSnapshot& snapshot_;
    SnapshotInfo& info_;
    const Stated& stated_;
    const InputOptions& options_;
    TypeMasses masses_{};
    bool lengthUnitIsGuess_ = false;
};

}  // namespace

std::unique_ptr<StoredSnapshot> interpret(const std::string& path, Contents contents, const InputOptions& options) {
    auto snapshot = std::make_unique<StoredSnapshot>(path, std::move(contents.sources));
    if (contents.onlyHeaders) snapshot->keepToHeaders();
    interpret(*snapshot, contents.stated, options);
    return snapshot;
}

void interpret(StoredSnapshot& snapshot, const Stated& stated, const InputOptions& options,
               const std::optional<TypeMasses>& masses) {
    SnapshotInfo& info = snapshot.description();
    requireSane(info.path, stated);
    info.format = stated.format;
    info.typeCount = stated.typeCount;
    for (int type = info.typeCount; type < kMaxTypes; ++type) {
        if (info.counts[type] > 0) info.typeCount = type + 1;
    }
    info.assumptions = stated.assumptions;
    info.hasWind = snapshot.openDataset(field::Type::kStar, field::Type::kBirthName);
    Interpreter(snapshot, stated, options).run(masses);
}

}  // namespace isohalo::io
