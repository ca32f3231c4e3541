#include "pipeline/setup.hpp"

#include <fmt/format.h>

#include <numbers>

#include "backend/devices.hpp"
#include "core/math.hpp"
#include "particles/fields.hpp"
#include "pipeline/spacing.hpp"
#include "pipeline/warnings.hpp"

namespace isohalo {
namespace {

void chooseTypes(Setup& setup) {
    const SnapshotInfo& info = setup.info;
    const std::vector<int>& asked = setup.options.types;
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0) continue;
        const bool primary =
            asked.empty() ? type == 1 || info.counts[1] == 0 : std::count(asked.begin(), asked.end(), type) > 0;
        (primary ? setup.primaryTypes : setup.secondaryTypes).push_back(type);
    }
    if (setup.primaryTypes.empty() && !setup.secondaryTypes.empty()) {
        throw InputError(fmt::format("{}: no particle is of --types {}; it has types {}", info.path,
                                     fmt::join(asked, ","), fmt::join(setup.secondaryTypes, ",")));
    }
}

/// Settles --peak-types, and with them --halo-tree. Once the masses are known, the stars may turn out to be a zoom's
/// boundary, and so this is done again.
void choosePeakTypes(Setup& setup, const FinderOptions& asked) {
    const SnapshotInfo& info = setup.info;
    const unsigned usual = setup.primaryTypeBits() | (1U << field::Type::kStar & ~setup.physics.boundary.types);
    const unsigned wanted = asked.peakTypes.empty() ? usual : Setup::bitsOf(asked.peakTypes);
    std::vector<int> present;
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] > 0) present.push_back(type);
    }
    setup.peakTypes = present;
    std::erase_if(setup.peakTypes, [&](int type) { return (wanted >> type & 1) == 0; });
    if (setup.peakTypes.empty() && !present.empty()) {
        throw InputError(fmt::format("{}: no particle is of --peak-types {}; it has types {}", info.path,
                                     fmt::join(asked.peakTypes, ","), fmt::join(present, ",")));
    }
    setup.options.peakTypes = setup.peakTypes;
    if (asked.haloTree != HaloTreeKind::automatic) return;
    const bool byGroup = info.particleCount() >> 31 != 0 || setup.seeksPeaksAmongOthers();
    setup.options.haloTree = byGroup ? HaloTreeKind::groups : HaloTreeKind::whole;
}

/// Of the types that have particles. One without a softening of its own has `usual`.
void setSoftenings(Physics& physics, const SnapshotInfo& info, double usual) {
    std::array<double, kMaxTypes> own{};
    double least = INFINITY;
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0) continue;
        own[type] = info.typeSoftening[type] > 0 ? info.typeSoftening[type] : usual;
        least = std::min(least, own[type]);
    }
    physics.softening = info.particleCount() > 0 ? least : usual;
    std::ranges::transform(own, physics.typeSoftening.begin(),
                           [&](double length) { return length > least ? length : 0; });
}

/// Sets the masses and what follows from the mean spacing.
void setScales(Setup& setup, const Survey& found, Snapshot& snapshot, const RunOptions& run) {
    const SnapshotInfo& info = setup.info;
    const FinderOptions& options = setup.options;
    const Census primary = censusOf(info, found, setup.primaryTypes);
    const Census secondary = censusOf(info, found, setup.secondaryTypes);
    if (primary.count > 0 && !(primary.mass > 0 && std::isfinite(primary.mass + secondary.mass))) {
        throw InputError(fmt::format("{}: the masses of the primary particles add up to {}", info.path, primary.mass));
    }
    setup.equalPrimaryMasses = primary.least >= primary.greatest;
    setup.greatestPrimaryMass = primary.count > 0 ? primary.greatest : 1;
    setup.physics.greatestMass = std::max(setup.greatestPrimaryMass, secondary.greatest);
    setup.equalMasses = std::min(primary.least, secondary.least) >= setup.physics.greatestMass;

    const auto [meanMass, spacing, basis, massShare, boundary] = findSpacing(setup, found, snapshot, run);
    setup.physics.boundary = boundary;
    setup.meanDensity = meanMass / (spacing * spacing * spacing);
    setSoftenings(setup.physics, info, info.softening > 0 ? info.softening : spacing / 30);
    if (options.linkLength) {
        setup.linkLength = *options.linkLength;
    } else if (options.minDensity) {
        setup.linkLength = math::cbrt(2 * meanMass / (4 * std::numbers::pi / 3 * *options.minDensity));
    } else {
        setup.linkLength = options.b * spacing;
        if (basis == SpacingBasis::boundingBox && primary.count > 0) {
            setup.assumptions.push_back(
                fmt::format("There is no periodic box, so the linking length, {:.6g}, follows from the "
                            "particles' bounding box. Give --link-length for another.",
                            setup.linkLength));
        } else if (basis == SpacingBasis::cosmology) {
            setup.assumptions.push_back(fmt::format(
                "The particles are taken as a piece of a larger run, so the linking length, {:.6g}, follows from the "
                "cosmology's mean density. If they are a random sample, give --link-length.",
                setup.linkLength));
        }
    }
    warnOfMasses(setup, massShare);
}

void setGrid(Setup& setup, const Survey& found) {
    const SnapshotInfo& info = setup.info;
    Grid& grid = setup.physics.grid;
    if (info.boxSize > 0) {
        grid = Grid::periodic(info.sides(), info.corner());
    } else if (info.particleCount() > 0) {
        grid = Grid::open(found.lowest, found.highest);
    }
    if (!(setup.linkLength > 0 && setup.linkLength < 1e90 && grid.scale > 1e-90 && grid.scale < 1e90)) {
        throw InputError(
            fmt::format("{}: the particles' extent is out of range; look for a wild coordinate", info.path));
    }
    const double steps = setup.linkLength * grid.scale;
    if (steps >= 1024 || info.particleCount() == 0) return;
    const std::string problem = fmt::format(
        "positions are resolved to {:.3g}, which is coarse beside the linking length of {:.3g}{}", 1 / grid.scale,
        setup.linkLength, info.boxSize > 0 ? "" : "; a remote outlier can cause this, and is best removed");
    if (steps < 16 && info.boxSize == 0) throw InputError(info.path + ": " + problem);
    setup.assumptions.push_back(problem);
}

void setPhysics(Setup& setup) {
    const SnapshotInfo& info = setup.info;
    Physics& physics = setup.physics;
    setBackground(physics, info);
    physics.hasVelocities = info.hasVelocities;
    physics.onlyType = setup.primaryTypes.empty() ? 1 : setup.primaryTypes.front();
    physics.typeCount = info.typeCount;
    physics.theta = setup.options.theta;
    physics.minBound = setup.options.minBound;
}

void requireVelocities(const SnapshotInfo& info, const FinderOptions& options) {
    const char* option = options.bound                           ? "--bound"
                         : options.density == DensityKind::phase ? "--density phase"
                         : options.noiseTest == NoiseTest::bound ? "--noise-test bound"
                                                                 : nullptr;
    if (option != nullptr && !info.hasVelocities)
        throw InputError(fmt::format("{}: {} needs velocities, and there are none", info.path, option));
}

}  // namespace

void setBackground(Physics& physics, const SnapshotInfo& info) {
    const Cosmology& cosmology = info.cosmology;
    const double a = cosmology.comoving ? cosmology.scaleFactor : 1;
    const double expansion = cosmology.comoving ? cosmology.expansionRate() : 1;
    const double rate = info.units.hubbleConstant * expansion;
    physics.gravity = info.units.gravity;
    physics.scaleFactor = a;
    physics.hubbleRate = cosmology.comoving ? rate : 0;
    // Without expansion, spheres are measured against today's critical density, where the units allow.
    physics.criticalDensity = 3 * rate * rate / (8 * std::numbers::pi * physics.gravity) * a * a * a;
    physics.omegaMatter = expansion > 0 ? cosmology.omegaMatter / (a * a * a * expansion * expansion) : 0;
}

Setup describeHeader(Snapshot& snapshot, const FinderOptions& options) {
    validate(options);
    Setup setup;
    setup.info = snapshot.info();
    setup.options = options;
    setup.assumptions = setup.info.assumptions;
    requireVelocities(setup.info, options);
    chooseTypes(setup);
    if (setup.info.hasWind) snapshot.openDataset(field::Type::kStar, field::Type::kBirthName);
    if (!options.binding) setup.options.satellites = SatelliteKind::saddle;
    choosePeakTypes(setup, options);
    return setup;
}

Setup describe(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run, Scope scope) {
    Setup setup = describeHeader(snapshot, options);
    const Survey found = survey(snapshot, run, scope);
    setScales(setup, found, snapshot, run);
    choosePeakTypes(setup, options);
    const Census peak = censusOf(setup.info, found, setup.peakTypes);
    setup.equalPeakMasses = peak.least >= peak.greatest;
    setup.greatestPeakMass = peak.greatest > 0 ? peak.greatest : 1;
    setGrid(setup, found);
    setPhysics(setup);
    setup.physics.greatestSpeed = found.greatestSpeed;
    if (run.observer != nullptr) {
        for (const std::string& assumption : setup.assumptions) run.observer->notice(assumption);
    }
    return setup;
}

}  // namespace isohalo
