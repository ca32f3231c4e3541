#include "io/masses.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/units.hpp"

namespace isohalo::io {
namespace {

struct MassSample {
    double mean = 0;
    bool varies = false;
};

MassSample sampleMasses(Snapshot& snapshot, int type, bool everything) {
    MassSample sample;
    double sum = 0;
    std::uint64_t seen = 0;
    std::optional<double> firstMass;
    std::vector<double> masses;
    forEachSample(snapshot.info().counts[type], everything, [&](std::uint64_t first, std::size_t count) {
        masses.resize(count);
        snapshot.read(type, first, count, {{}, {}, {}, masses});
        if (!firstMass) firstMass = masses.front();
        sample.varies |= std::any_of(masses.begin(), masses.end(), [&](double mass) { return mass != *firstMass; });
        sum = std::accumulate(masses.begin(), masses.end(), sum);
        seen += count;
    });
    sample.mean = sum / static_cast<double>(seen);
    return sample;
}

}  // namespace

TypeMasses surveyMasses(StoredSnapshot& snapshot, bool precisely) {
    const SnapshotInfo& info = snapshot.info();
    TypeMasses totals{};
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0) continue;
        const Source& source = snapshot.sourceOf(type);
        double mean = info.typeMass[type];
        if (mean == 0 && (source.masses || source.mass > 0) && snapshot.hasOnlyHeaders()) {
            mean = 1;  // a plan needs to know only that there are masses
        } else if (mean == 0 && (source.masses || source.mass > 0)) {
            const MassSample sample = sampleMasses(snapshot, type, false);
            const bool needsAll = sample.mean == 0 || (precisely && sample.varies);
            mean = needsAll ? sampleMasses(snapshot, type, true).mean : sample.mean;
        }
        totals[type] = mean * static_cast<double>(info.counts[type]);
    }
    return totals;
}

void assumeMissingMasses(SnapshotInfo& info, const TypeMasses& totals, std::optional<double> chosen) {
    std::uint64_t massless = 0;
    for (int type = 0; type < kMaxTypes; ++type) massless += totals[type] == 0 ? info.counts[type] : 0;
    if (massless == 0) return;

    const double cosmic = info.cosmology.omegaMatter * criticalDensityIn(info.units) * info.volume();
    const double unaccounted = cosmic - std::accumulate(totals.begin(), totals.end(), 0.0);
    const double share = unaccounted / static_cast<double>(massless);
    const bool fillsBox = unaccounted > 0.01 * cosmic && std::isnormal(share);
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0 || totals[type] > 0) continue;
        info.typeMass[type] = chosen.value_or(fillsBox ? share : 1);
        if (chosen) continue;
        info.assumptions.push_back(
            fmt::format("Type {} has no masses: each is taken as {:.6g}{}. Give --particle-mass for another.", type,
                        info.typeMass[type], fillsBox ? ", which gives the box its Omega0" : ""));
    }
}

}  // namespace isohalo::io
