#include "pipeline/spacing.hpp"

#include "core/math.hpp"
#include "io/units.hpp"
#include "pipeline/input_chunks.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

/// A zoom's coarser particles are heavier than its finest by this factor at least. It is usually 8.
constexpr double kLeastCoarsening = 1.9;

bool isWholeShare(double share) { return share > kLeastWholeShare && share < 1 / kLeastWholeShare; }

/// The room that the particles fill. Open data on a plane or a line fills only that.
struct Room {
    double measure = 1;
    int dimensions = 0;
};

Room roomOf(const SnapshotInfo& info, const Survey& found) {
    if (info.boxSize > 0) return {info.volume(), 3};
    Room room;
    for (int axis = 0; axis < 3; ++axis) {
        if (!(found.highest[axis] > found.lowest[axis])) continue;
        room.measure *= found.highest[axis] - found.lowest[axis];
        ++room.dimensions;
    }
    return room;
}

/// The spacing of `count` points that fill the room.
double spacingOf(double count, const SnapshotInfo& info, Room room) {
    if (info.boxSize > 0 && areEqual(info.sides())) return info.boxSize / math::cbrt(std::max(count, 1.0));
    const double each = room.measure / std::max(count, 1.0);
    return room.dimensions == 3 ? math::cbrt(each) : room.dimensions == 2 ? std::sqrt(each) : each;
}

/// The particles of type 1 whose masses are near the least one.
struct FinestLevel {
    ExactSum mass;
    u64 count = 0;
    double nextMass = INFINITY;  ///< the least of the others

    void add(const FinestLevel& other) {
        mass.add(other.mass);
        count += other.count;
        nextMass = std::min(nextMass, other.nextMass);
    }
};

FinestLevel findFinestLevel(Snapshot& snapshot, double leastMass, const RunOptions& run) {
    constexpr double kWidthOfLevel = 1.2;
    constexpr std::array kDarkType{1};
    Ranks& ranks = ranksOf(run);
    const InputChunks chunks(snapshot, kDarkType, ranks, kChunk);
    const int threads = readersFor(snapshot, run);
    std::vector<FinestLevel> byReader(threads);
    readOnThreads(threads, chunks.size(), [&](std::size_t i, int reader) {
        std::vector<double> masses(chunks[i].count);
        snapshot.read(1, chunks[i].first, masses.size(), {{}, {}, {}, masses});
        FinestLevel& level = byReader[reader];
        for (const double mass : masses) {
            if (mass > kWidthOfLevel * leastMass) {
                level.nextMass = std::min(level.nextMass, mass);
            } else {
                level.mass.add(mass);
                ++level.count;
            }
        }
    });
    FinestLevel own;
    for (const FinestLevel& level : byReader) own.add(level);
    FinestLevel all;
    for (const FinestLevel& theirs : gatherOne(ranks, own)) all.add(theirs);
    return all;
}

/// Tipsy and RAMSES keep a zoom's levels in one type. The finest are many, and a gap parts their masses from the
/// others'.
Census finestOf(const Census& dark, Snapshot& snapshot, const RunOptions& run) {
    constexpr double kLeastFineShare = 0.05;
    if (!(dark.least > 0 && dark.greatest > kLeastCoarsening * dark.least)) return dark;
    const FinestLevel level = findFinestLevel(snapshot, dark.least, run);
    const auto count = static_cast<double>(level.count);
    if (level.nextMass < kLeastCoarsening * dark.least || count < kLeastFineShare * dark.count) return dark;
    return {count, level.mass.value()};
}

/// The masses of the particles, by the part that they play.
struct MassBudget {
    Census fine;           ///< the primary particles, less any coarse ones among them
    double coarse = 0;     ///< dark particles that are heavier than those
    double otherDark = 0;  ///< particles of types 2 and 3 that are not
    double baryons = 0;    ///< outside the primary types
    Boundary boundary{};   ///< which particles are coarse

    [[nodiscard]] double total() const { return fine.mass + coarse + otherDark + baryons; }
    [[nodiscard]] bool isZoom() const { return coarse > 0.01 * fine.mass; }
};

/// Of a cosmological run, as if its primary type were 1.
MassBudget budgetOf(const Setup& setup, const Survey& found, Snapshot& snapshot, const RunOptions& run) {
    const Census dark = censusOf(setup.info, found, {1});
    MassBudget budget{finestOf(dark, snapshot, run)};
    budget.coarse = dark.mass - budget.fine.mass;
    if (budget.fine.count < dark.count) budget.boundary.leastDarkMass = kLeastCoarsening * dark.least;
    for (int type = 0; type < kMaxTypes; ++type) {
        if (type == 1 || setup.info.counts[type] == 0) continue;
        const Census census = censusOf(setup.info, found, {type});
        const bool isHeavy = census.mass / census.count > kLeastCoarsening * budget.fine.mass / budget.fine.count;
        // Black holes are heavy too, but hold next to nothing of the mass.
        const bool mayBeBoundary = type == 5 || (type == 4 && setup.info.counts[0] == 0);
        const bool isDark = type == 2 || type == 3;
        const bool isCoarse = isHeavy && (isDark || (mayBeBoundary && census.mass > 0.01 * dark.mass));
        (isCoarse ? budget.coarse : isDark ? budget.otherDark : budget.baryons) += census.mass;
        if (isCoarse) budget.boundary.types |= 1U << type;
    }
    return budget;
}

/// The mass of the box's dark matter, were all of it in fine particles. Coarse particles may hold their baryons too.
double darkMassOfZoom(const MassBudget& budget, const SnapshotInfo& info, double massShare) {
    constexpr double kMostBaryonShare = 0.3;
    const double dark = budget.total() - budget.baryons;
    if (budget.baryons == 0) return dark;
    if (const Cosmology& c = info.cosmology; c.omegaBaryon > 0 && isWholeShare(massShare)) {
        return std::min(dark, budget.total() / massShare * (1 - c.omegaBaryon / c.omegaMatter));
    }
    // More baryons than the fine region can hold mean that the coarse particles have given up theirs as well.
    const double baryonShare = budget.baryons / (budget.baryons + budget.fine.mass);
    return baryonShare < kMostBaryonShare && info.counts[0] > 0 ? budget.total() * (1 - baryonShare) : dark;
}

/// The spacing at which particles of this mass have the cosmology's density of their kind of matter.
double cosmicSpacing(const Setup& setup, double mass) {
    constexpr double kUsualBaryonShare = 0.16;
    const SnapshotInfo& info = setup.info;
    const Cosmology& c = info.cosmology;
    const auto spacingAt = [&](double omega) { return math::cbrt(mass / (omega * io::criticalDensityIn(info.units))); };
    const auto isBaryon = [](int type) { return type == 0 || type == 4; };
    const double ofAll = spacingAt(c.omegaMatter);
    const bool hasBaryons = info.counts[0] + info.counts[4] > 0;
    const double baryons = c.omegaBaryon > 0 || !hasBaryons ? c.omegaBaryon : kUsualBaryonShare * c.omegaMatter;
    if (std::ranges::all_of(setup.primaryTypes, isBaryon)) return spacingAt(baryons);
    if (std::ranges::any_of(setup.primaryTypes, isBaryon)) return ofAll;
    const double ofDark = spacingAt(c.omegaMatter - baryons);
    if (hasBaryons) return ofDark;
    // A run without baryons may state their density too. Its particles began on a grid, which tells the two apart.
    const auto offGrid = [&](double spacing) { return std::abs(std::remainder(info.boxSize / spacing, 1)); };
    return offGrid(ofDark) < std::min(0.05, offGrid(ofAll)) ? ofDark : ofAll;
}

}  // namespace

Census censusOf(const SnapshotInfo& info, const Survey& found, const std::vector<int>& types) {
    Census census;
    for (const int type : types) {
        const MassSurvey& masses = found.masses[type];
        const double common = info.typeMass[type];
        const auto count = static_cast<double>(info.counts[type]);
        census.count += count;
        census.mass += common > 0 ? common * count : masses.total.value();
        census.least = std::min(census.least, common > 0 ? common : masses.least);
        census.greatest = std::max(census.greatest, common > 0 ? common : masses.greatest);
    }
    return census;
}

bool suggestsWrongUnit(double massShare) {
    const std::array slips{1e-10, 1e-9, 1e9, 1e10};
    return std::ranges::any_of(slips, [&](double slip) { return isWholeShare(massShare / slip); });
}

Spacing findSpacing(const Setup& setup, const Survey& found, Snapshot& snapshot, const RunOptions& run) {
    const SnapshotInfo& info = setup.info;
    const bool isPeriodic = info.boxSize > 0;
    const Room room = roomOf(info, found);
    const Census primary = censusOf(info, found, setup.primaryTypes);
    const double cosmicMass = info.cosmology.omegaMatter * io::criticalDensityIn(info.units) * room.measure;
    const bool isWeighed =
        info.cosmology.comoving && primary.count > 0 && room.dimensions == 3 && std::isnormal(cosmicMass);
    Spacing spacing{setup.equalPrimaryMasses ? setup.greatestPrimaryMass : primary.mass / primary.count, 0,
                    isPeriodic ? SpacingBasis::periodicBox : SpacingBasis::boundingBox,
                    isWeighed ? (primary.mass + censusOf(info, found, setup.secondaryTypes).mass) / cosmicMass : 0};

    std::vector<int> otherDarkTypes = setup.secondaryTypes;
    std::erase_if(otherDarkTypes, [](int type) { return type != 2 && type != 3; });
    double count = primary.count + censusOf(info, found, otherDarkTypes).mass / spacing.mass;
    if (info.cosmology.comoving && info.counts[1] > 0) {
        const MassBudget budget = budgetOf(setup, found, snapshot, run);
        spacing.boundary = budget.boundary;
        if (budget.isZoom() && setup.primaryTypes == std::vector{1}) {
            if (budget.fine.count < primary.count) spacing.mass = budget.fine.mass / budget.fine.count;
            count = darkMassOfZoom(budget, info, spacing.massShare) / spacing.mass;
        }
    }
    spacing.length = spacingOf(count, info, room);

    // A piece of a run is denser than the mean within its own bounds, and emptier within its parent's box.
    const bool isPiece = isPeriodic ? spacing.massShare <= kLeastWholeShare : !isWholeShare(spacing.massShare);
    if (isWeighed && isPiece && info.meanDensity == MeanDensity::stated && !suggestsWrongUnit(spacing.massShare)) {
        spacing.length = cosmicSpacing(setup, spacing.mass);
        spacing.basis = SpacingBasis::cosmology;
    }
    return spacing;
}

}  // namespace isohalo
