#include "pipeline/warnings.hpp"

#include <fmt/core.h>

#include "pipeline/spacing.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

constexpr i64 kFewestJudged = 100;
/// Vmax over the one-dimensional dispersion is under 2 in a halo in equilibrium.
constexpr double kColdSpeedRatio = 5;

/// GADGET-3 keeps neutrinos in type 2, where nothing marks them but that they are many and light.
void warnOfNeutrinos(Setup& setup) {
    const SnapshotInfo& info = setup.info;
    const bool isLight = info.typeMass[2] > 0 && info.typeMass[2] < 0.1 * info.typeMass[1];
    if (!isLight || info.counts[1] == 0 || info.counts[2] < info.counts[1] / 8) return;
    setup.assumptions.emplace_back(
        "Type 2 is so light that it may be neutrinos, yet it joins groups as any other type does. The columns by type "
        "keep it apart.");
}

}  // namespace

void warnOfMasses(Setup& setup, double massShare) {
    const SnapshotInfo& info = setup.info;
    if (massShare == 0 || info.boxSize == 0) return;
    warnOfNeutrinos(setup);
    // An assumed Omega0 may be off by a few times, and a table may hold any sample.
    const double most = info.meanDensity == MeanDensity::unknown ? 10 : 1 / kLeastWholeShare;
    const char* advice = nullptr;
    if (suggestsWrongUnit(massShare)) {
        advice = massShare > 3e9 || massShare < 3e-10
                     ? "Most likely Msun and 1e10 Msun are mixed up: check --mass-unit."
                     : "Most likely kpc and Mpc are mixed up: check --length-unit.";
    } else if (massShare > most) {
        advice =
            "Most likely a unit is wrong, or its factor of h: check --length-unit, --mass-unit and --omega-matter.";
    } else if (massShare <= kLeastWholeShare && info.meanDensity == MeanDensity::guessed) {
        advice =
            "If they are a cut-out, the linking length is too long: give --length-unit, so that it can follow from the "
            "cosmology.";
    } else if (massShare <= kLeastWholeShare && info.meanDensity == MeanDensity::stated) {
        advice =
            "That is right for a cut-out. If the box is whole, a unit is wrong: check --length-unit and --mass-unit.";
    }
    if (advice == nullptr) return;
    setup.assumptions.push_back(
        fmt::format("The particles have {:.3g} times the mass that Omega0 = {:g} gives the box. {}", massShare,
                    info.cosmology.omegaMatter, advice));
}

void SpeedCheck::add(std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos) {
    const i64 fewest = std::max(kFewestJudged, setup_.options.minBound);
    for (const GroupRecord& group : groups) {
        if (group.get<column::Len>() >= fewest) counts_.judged += group.get<column::Len>();
    }
    for (const SubhaloRecord& subhalo : subhalos) {
        const i64 length = subhalo.get<column::Len>();
        const bool isCold = subhalo.get<column::Vmax>() > kColdSpeedRatio * subhalo.get<column::VelDisp>();
        counts_.bound += length;
        if (length >= fewest && isCold) counts_.cold += length;
    }
}

void SpeedCheck::warn(const RunOptions& run) const {
    const Counts all = sumOverRanks(ranksOf(run), counts_);
    if (run.observer == nullptr) return;
    const char* options = setup_.info.cosmology.comoving
                              ? "--length-unit, --mass-unit, --velocity-unit and --velocity-convention"
                              : "--gravity, or --length-unit, --mass-unit and --velocity-unit";
    if (all.cold > all.judged / 2) {
        run.observer->notice(fmt::format(
            "The halos' particles move far too slowly for their masses. Most likely a unit is wrong: check {}.",
            options));
    } else if (all.bound < all.judged / 10 && setup_.options.minPeak == 0) {
        const bool lacksDarkMatter = setup_.info.cosmology.comoving && setup_.info.counts[1] == 0;
        run.observer->notice(fmt::format(
            "{}: their particles move too fast for their masses. Most likely {}a unit is wrong: check {}. "
            "If those are right, the particles may be a sample, or --link-length or --softening too long.",
            all.bound == 0 ? "No group has a bound subhalo" : "Under a tenth of the groups' members are bound",
            lacksDarkMatter ? "the file lacks the dark matter that binds them, or " : "", options));
    }
}

}  // namespace isohalo
