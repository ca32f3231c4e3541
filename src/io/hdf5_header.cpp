#include "io/hdf5_header.hpp"

#include <algorithm>
#include <cmath>

#include "core/math.hpp"
#include "core/sides.hpp"
#include "io/failure.hpp"
#include "io/hdf5_attributes.hpp"
#include "io/hdf5_units.hpp"
#include "io/units.hpp"

namespace isohalo::io {
namespace {

constexpr std::array<const char*, 6> kSofteningNames{"SofteningGas",   "SofteningHalo",  "SofteningDisk",
                                                     "SofteningBulge", "SofteningStars", "SofteningBndry"};

bool isSwift(hid_t file) {
    if (hdf5::exists(file, "InternalCodeUnits")) return true;
    return Attributes(file, {"Header"}).text("Code").starts_with("SWIFT");
}

std::array<double, 3> readBox(hid_t file) {
    std::vector<double> sides = Attributes(file, {"Header"}).strictNumbers("BoxSize");
    if (sides.empty()) sides = Attributes(file, {"Parameters"}).numbers("BoxSize");
    if (sides.size() == 3) return {sides[0], sides[1], sides[2]};
    if (sides.size() > 1) reject(hdf5::describe(file), "/Header BoxSize has {} values, not 1 or 3", sides.size());
    const double side = sides.empty() ? 0 : sides.front();
    return {side, side, side};
}

void readGadgetBoundaries(hid_t file, Stated& stated) {
    const Attributes config(file, {"Config"});
    const Attributes run(file, {"Header", "Parameters", "RuntimePars"});
    stated.periodic = run.flag({"PeriodicBoundariesOn"});
    if (config.has("PERIODIC")) {
        stated.periodic = true;
    } else if (config.has("GRAVITY_NOT_PERIODIC") ||
               (config.has("SELFGRAVITY") && run.has("SofteningComovingClass0"))) {
        stated.periodic = false;  // GADGET-4 is periodic only when built so, and AREPO unless built otherwise
    }
    for (int axis = 0; axis < 3; ++axis) {
        const std::string stretch = std::string("LONG_") + "XYZ"[axis];
        stated.box[axis] *=
            config.number({stretch}).value_or(1) / math::pow(2, config.number({stretch + "_BITS"}).value_or(0));
        if (config.has(stretch) && !config.number({stretch})) {
            stated.assumptions.push_back(fmt::format(
                "/Config {} is not a number: it is taken as 1. Give --box X,Y,Z for the true sides.", stretch));
        }
    }
    // A sorted copy has the sides that its run used.
    if (const std::vector<double> sides = run.numbers("BoxSides"); sides.size() == 3) {
        stated.box = {sides[0], sides[1], sides[2]};
        stated.periodic = true;
    }
}

/// The names are those of GADGET-4, AREPO, GADGET-3 and GIZMO.
StatedSoftening readGadgetSoftening(const Attributes& run, int type) {
    const double group =
        run.number({fmt::format("SofteningClassOfPartType{}", type), fmt::format("SofteningTypeOfPartType{}", type)})
            .value_or(type);
    const auto named = [&](const char* prefix) { return fmt::format("{}{:g}", prefix, group); };
    const std::string own = kSofteningNames.at(type);
    StatedSoftening softening{
        run.number({named("SofteningComovingClass"), named("SofteningComovingType"), own}).value_or(0),
        run.number({named("SofteningMaxPhysClass"), named("SofteningMaxPhysType"), own + "MaxPhys"}).value_or(0)};
    constexpr double kKernelOverPlummer = 2.8;
    const std::vector<double> gizmo = run.numbers("Fixed_ForceSoftening_Keplerian_Kernel_Extent");
    if (softening.comoving == 0 && type < std::ssize(gizmo)) softening.comoving = gizmo[type] / kKernelOverPlummer;
    return softening;
}

/// The names are those of GADGET-4, GIZMO, extracts of SWIFT runs, and writeBackground.
void readGadgetDensities(const Attributes& run, Stated& stated) {
    stated.omegaMatter = run.number({"Omega0", "Omega_Matter", "Omega_m"});
    stated.omegaLambda = run.number({"OmegaLambda", "Omega_Lambda", "Omega_lambda"});
    stated.omegaBaryon = run.number({"OmegaBaryon", "Omega_Baryon", "Omega_b"}).value_or(0);
    stated.omegaRadiation = run.number({"Omega_Radiation", "Omega_r"}).value_or(0);
    stated.omegaNeutrino = run.number({"Omega_nu_0"}).value_or(0);
    stated.w0 = run.number({"DarkEnergyConstantW", "w_0"}).value_or(-1);
    stated.wa = run.number({"w_a"}).value_or(0);
    stated.isThinned = run.flag({"Omega0GivesMeanDensity"}) == false;
    if (run.has("TabulatedCosmologyFile")) {
        stated.assumptions.emplace_back(
            "The run's tabulated cosmology is not read: H(z) follows from the header's densities alone.");
    }
}

void readGadget(hid_t file, Stated& stated) {
    const Attributes run(file, {"Header", "Parameters", "Units"});
    const bool isGizmo = run.has("GIZMO_version") || run.has("UnitLength_In_CGS");
    stated.family = Family::gadget;
    stated.format = isGizmo ? "GIZMO HDF5" : run.has("SofteningComovingType0") ? "AREPO HDF5" : "GADGET HDF5";
    stated.comoving = run.flag({"ComovingIntegrationOn"});
    stated.time = run.number({"Time"});
    stated.redshift = run.number({"Redshift"});
    readGadgetDensities(run, stated);
    stated.hubbleParam = run.number({"HubbleParam"}).value_or(0);
    stated.hubbleConstant = run.number({"Hubble"}).value_or(0);
    stated.gravity = run.number({"GravityConstantInternal", "Gravitational_Constant_In_Code_Inits"}).value_or(0);
    stated.lengthInCm = run.number({"UnitLength_in_cm", "UnitLength_In_CGS"}).value_or(0);
    stated.massInG = run.number({"UnitMass_in_g", "UnitMass_In_CGS"}).value_or(0);
    stated.velocityInCmPerS = run.number({"UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"}).value_or(0);
    // GIZMO divides its units by h before it writes them.
    if (!run.has("UnitLength_in_cm") && stated.lengthInCm > 0) {
        stated.perH = stated.comoving != false && stated.hubbleParam > 0;
        stated.lengthInCm *= *stated.perH ? stated.hubbleParam : 1;
        stated.massInG *= *stated.perH ? stated.hubbleParam : 1;
    }
    readGadgetBoundaries(file, stated);
    const Attributes parameters(file, {"Header", "Parameters", "Units", "RuntimePars"});
    for (int type = 0; type < std::ssize(kSofteningNames); ++type)
        stated.softenings[type] = readGadgetSoftening(parameters, type);
    stated.adiabaticIndex = Attributes(file, {"Config", "Constants"}).number({"GAMMA"});
}

struct SwiftUnits {
    double length;
    double mass;
    double time;

    explicit SwiftUnits(const Attributes& units)
        : length(units.number({"Unit length in cgs (U_L)"}).value_or(0)),
          mass(units.number({"Unit mass in cgs (U_M)"}).value_or(0)),
          time(units.number({"Unit time in cgs (U_t)"}).value_or(0)) {}
};

/// `kind` is "DM" or "baryon". Early runs have one softening for both.
StatedSoftening readSwiftSoftening(hid_t file, const std::string& kind, double toSnapshot, bool comoving) {
    const Attributes scheme(file, {"GravityScheme", "Parameters"});
    const auto length = [&](std::initializer_list<std::string> names) {
        return toSnapshot * scheme.number(names).value_or(0);
    };
    const std::string plummer = kind + " softening length (Plummer equivalent) ";
    const double ofRun =
        length({"Comoving " + plummer + " [internal units]", "Comoving " + plummer + "[internal units]",
                "Gravity:comoving_" + kind + "_softening", "Gravity:comoving_softening"});
    const double most = length({"Maximal physical " + plummer + "[internal units]",
                                "Gravity:max_physical_" + kind + "_softening", "Gravity:max_physical_softening"});
    return {!comoving && most > 0 ? most : ofRun, most};
}

void readSwiftUnits(hid_t file, Stated& stated) {
    const SwiftUnits units(Attributes(file, {"Units", "InternalCodeUnits"}));
    const SwiftUnits internal(Attributes(file, {"InternalCodeUnits", "Units"}));
    stated.lengthInCm = units.length;
    stated.massInG = units.mass;
    stated.velocityInCmPerS = units.time > 0 ? units.length / units.time : 0;

    // A run may set its own G; the usual value is left to the rule that all formats share.
    const double gravity = Attributes(file, {"PhysicalConstants/CGS"}).number({"newton_G"}).value_or(kGravityInCgs);
    if (std::abs(gravity / kGravityInCgs - 1) > 1e-2 && units.length > 0) {
        stated.gravity = gravity * units.mass * units.time * units.time / math::pow(units.length, 3);
    }

    const double toSnapshot = units.length > 0 ? internal.length / units.length : 1;
    stated.softenings[1] = readSwiftSoftening(file, "DM", toSnapshot, stated.comoving == true);
    for (const int type : {0, 3, 4, 5})
        stated.softenings[type] = readSwiftSoftening(file, "baryon", toSnapshot, stated.comoving == true);
}

void readSwift(hid_t file, Stated& stated) {
    const Attributes header(file, {"Header", "Cosmology"});
    const Attributes cosmology(file, {"Cosmology"});
    stated.family = Family::swift;
    stated.format = "SWIFT HDF5";
    stated.periodic =
        Attributes(file, {"RuntimePars", "Parameters"}).flag({"PeriodicBoundariesOn", "InitialConditions:periodic"});
    stated.omegaMatter = cosmology.number({"Omega_m"});
    if (const auto cold = cosmology.number({"Omega_cdm"}); cold && !(stated.omegaMatter > 0.0)) {
        stated.omegaMatter = *cold + cosmology.number({"Omega_b"}).value_or(0);
    }
    stated.comoving = cosmology.flag({"Cosmological run"}).value_or(stated.omegaMatter > 0.0);
    stated.time = header.number({*stated.comoving ? "Scale-factor" : "Time"});
    stated.redshift = header.number({"Redshift"});
    stated.omegaLambda = cosmology.number({"Omega_lambda"});
    stated.hubbleParam = cosmology.number({"h"}).value_or(0);
    stated.omegaBaryon = cosmology.number({"Omega_b"}).value_or(0);
    stated.omegaRadiation = cosmology.number({"Omega_r"}).value_or(0);
    stated.omegaNeutrino = cosmology.number({"Omega_nu_0"}).value_or(0);
    stated.isThinned = header.text("OutputType") == "SubSampled" && !header.has("SubSampleFractions");
    if (stated.isThinned) {
        stated.assumptions.emplace_back("The file is a sample of unknown size, so its halos' masses are too low.");
    }
    stated.w0 = cosmology.number({"w_0"}).value_or(-1);
    stated.wa = cosmology.number({"w_a"}).value_or(0);
    stated.adiabaticIndex = Attributes(file, {"HydroScheme"}).number({"Adiabatic index"});
    readSwiftUnits(file, stated);
}

/// Returns whether the attribute is there.
bool readCounts(hid_t file, const Attributes& header, const char* name, std::array<std::uint64_t, kMaxTypes>& counts) {
    const std::vector<double> values = header.strictNumbers(name);
    for (std::size_t type = 0; type < values.size(); ++type) {
        const double value = values[type];
        if (!(value >= 0 && value < 0x1p53 && value == std::floor(value))) {
            reject(hdf5::describe(file), "/Header {} claims {} particles of type {}", name, value, type);
        }
        if (type < kMaxTypes) {
            counts[type] = static_cast<std::uint64_t>(value);
        } else if (value > 0) {
            reject(hdf5::describe(file), "it has particles of type {}; the highest supported is {}", type,
                   kMaxTypes - 1);
        }
    }
    return !values.empty();
}

/// Whether a file has no other parts, whatever its counts say.
bool standsAlone(const Attributes& header, const PartHeader& part) {
    const bool isCutOut = header.has("CutoutID") || header.text("OutputType") == "VolumeSubset";
    return isCutOut || part.files == 1 || (part.files == 0 && !PartName(part.path).part);
}

void countRowsOfTypes(hid_t file, PartHeader& part) {
    for (int type = 0; type < kMaxTypes; ++type) {
        const std::string name = coordinatesName(file, type);
        if (name.empty()) continue;
        const std::vector<std::uint64_t> shape = hdf5::shape(hdf5::open(file, name));
        if (!shape.empty()) part.counts[type] = shape.front();
    }
}

void noteStaleCounts(hid_t file, const Attributes& header, Stated& stated) {
    const PartHeader part = readPartHeader(file);
    if (part.files > 1 || !standsAlone(header, part)) return;
    for (const char* name : {"NumPart_ThisFile", "NumPart_Total"}) {
        std::array<std::uint64_t, kMaxTypes> claimed{};
        if (!readCounts(file, header, name, claimed)) continue;
        if (const auto sentence = staleCountsNotice(claimed, part.counts))
            return stated.assumptions.push_back(*sentence);
    }
}

}  // namespace

Stated readStated(hid_t file) {
    Stated stated;
    stated.box = readBox(file);
    const Attributes header(file, {"Header"});
    for (const char* name : {"Time", "Redshift", "Omega0", "OmegaLambda", "HubbleParam"})
        (void)header.strictNumbers(name);
    const std::size_t types = header.numbers("NumPart_ThisFile").size();
    if (types > 0) stated.typeCount = static_cast<int>(std::clamp<std::size_t>(types, 2, kMaxTypes));
    if (isSwift(file)) {
        readSwift(file, stated);
    } else {
        readGadget(file, stated);
    }
    readDatasetUnits(file, stated);
    noteStaleCounts(file, header, stated);
    return stated;
}

PartHeader readPartHeader(hid_t file) {
    const Attributes header(file, {"Header"});
    PartHeader part;
    part.path = hdf5::describe(file);
    const double files = header.number({"NumFilesPerSnapshot"}).value_or(0);
    if (!(files >= 0 && files < 0x1p32)) reject(part.path, "/Header NumFilesPerSnapshot is {}", files);
    part.files = header.flag({"Virtual"}).value_or(false) ? 1 : static_cast<std::uint64_t>(files);
    part.time = header.number({"Time"}).value_or(0);
    part.redshift = header.number({"Redshift"}).value_or(0);
    part.box = header.number({"BoxSize"}).value_or(0);
    part.omegaMatter = Attributes(file, {"Header", "Parameters"}).number({"Omega0"}).value_or(0);
    const std::vector<double> masses = header.strictNumbers("MassTable");
    std::copy_n(masses.begin(), std::min<std::size_t>(masses.size(), kMaxTypes), part.masses.begin());
    readCounts(file, header, "NumPart_Total", part.totals);
    // Tools that cut a piece out of a snapshot leave their parent's counts in the header.
    const bool isAlone = standsAlone(header, part);
    if (!readCounts(file, header, "NumPart_ThisFile", part.counts) || isAlone) countRowsOfTypes(file, part);
    if (isAlone) {
        part.files = 1;
        part.totals = part.counts;
    }
    return part;
}

std::string coordinatesName(hid_t file, int type) {
    for (const char* spelling : {"Coordinates", "IntCoordinates"}) {
        if (std::string name = fmt::format("/PartType{}/{}", type, spelling); hdf5::exists(file, name)) return name;
    }
    return "";
}

bool hasIntegerCoordinates(hid_t file) { return Attributes(file, {"Config"}).has("OUTPUT_COORDINATES_AS_INTEGERS"); }

std::array<double, kMaxTypes> readSampledShares(hid_t file) {
    std::array<double, kMaxTypes> shares{};
    shares.fill(1);
    const std::vector<double> stated = Attributes(file, {"Header"}).strictNumbers("SubSampleFractions");
    std::copy_n(stated.begin(), std::min(stated.size(), shares.size()), shares.begin());
    return shares;
}

void writeBoxSize(hid_t group, const SnapshotInfo& info) {
    if (areEqual(info.sides())) return hdf5::writeAttribute(group, "BoxSize", info.boxSize);
    hdf5::writeAttribute(group, "BoxSize", oneOrThree(info.sides()));
}

void writeSoftenings(hid_t group, const SnapshotInfo& info) {
    for (int type = 0; type < std::ssize(kSofteningNames); ++type) {
        const double softening = type == 1 ? info.softening : info.typeSoftening[type];
        if (softening > 0) hdf5::writeAttribute(group, kSofteningNames.at(type), softening);
    }
}

void writeBackground(hid_t group, const SnapshotInfo& info) {
    const Cosmology& cosmology = info.cosmology;
    const auto write = [&](const char* name, double value, double usual) {
        if (value != usual) hdf5::writeAttribute(group, name, value);
    };
    write("OmegaBaryon", cosmology.omegaBaryon, 0);
    write("Omega_r", cosmology.omegaRadiation, 0);
    write("Omega_nu_0", cosmology.omegaNeutrino, 0);
    write("w_0", cosmology.w0, -1);
    write("w_a", cosmology.wa, 0);
    write("Omega0GivesMeanDensity", info.meanDensity == MeanDensity::stated ? 1 : 0, 1);
}

}  // namespace isohalo::io
