#include "io/masses.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "io/units.hpp"

namespace isohalo::io {
namespace {

double meanMass(Snapshot& snapshot, int type, bool everything) {
    double sum = 0;
    std::uint64_t seen = 0;
    std::vector<double> masses;
    forEachSample(snapshot.info().counts[type], everything, [&](std::uint64_t first, std::size_t count) {
        masses.resize(count);
        snapshot.read(type, first, count, {{}, {}, {}, masses});
        sum = std::accumulate(masses.begin(), masses.end(), sum);
        seen += count;
    });
    return sum / static_cast<double>(seen);
}

}  // namespace

TypeMasses surveyMasses(StoredSnapshot& snapshot) {
    const SnapshotInfo& info = snapshot.info();
    TypeMasses totals{};
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0) continue;
        const Source& source = snapshot.sourceOf(type);
        double mean = info.typeMass[type];
        if (mean == 0 && (source.masses || source.mass > 0)) {
            mean = meanMass(snapshot, type, false);
            if (mean == 0) mean = meanMass(snapshot, type, true);
        }
        totals[type] = mean * static_cast<double>(info.counts[type]);
    }
    return totals;
}

void assumeMissingMasses(SnapshotInfo& info, const TypeMasses& totals, std::optional<double> chosen) {
    std::uint64_t massless = 0;
    for (int type = 0; type < kMaxTypes; ++type) massless += totals[type] == 0 ? info.counts[type] : 0;
    if (massless == 0) return;

    const double volume = info.boxSize * info.boxSize * info.boxSize;
    const double cosmic = info.cosmology.omegaMatter * criticalDensityIn(info.units) * volume;
    const double unaccounted = cosmic - std::accumulate(totals.begin(), totals.end(), 0.0);
    const double share = unaccounted / static_cast<double>(massless);
    const bool fillsBox = unaccounted > 0.01 * cosmic && std::isnormal(share);
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0 || totals[type] > 0) continue;
        info.typeMass[type] = chosen.value_or(fillsBox ? share : 1);
        if (chosen) continue;
        info.assumptions.push_back(fmt::format("Type {} has no masses: each is taken as {:.6g}{} (--particle-mass).",
                                               type, info.typeMass[type],
                                               fillsBox ? ", which gives the box its Omega0" : ""));
    }
}

}  // namespace isohalo::io
