#include "pipeline/particle_columns.hpp"

#include "domain/rows.hpp"
#include "pipeline/tables.hpp"

namespace isohalo::BACKEND {
namespace {

Buffer<u64> widenLabels(const Buffer<Index>& labels) {
    return tabulate<u64>(labels.size(),
                         [label = labels.data()] DEVICE(Index i) { return label[i] == kNone ? ~u64{0} : label[i]; });
}

Buffer<u64> scaleDensities(const Buffer<float>& densities, double unit) {
    return tabulate<double>(densities.size(),
                            [unit, density = densities.data()] DEVICE(Index i) { return density[i] * unit; })
        .as<u64>();
}

Rows rowOfEachParticle(Job& job) { return {job.domain, job.request.snapshot.info().particleCount(), job.request.sink}; }

}  // namespace

void writeParticleIds(Job& job) {
    Rows rows = rowOfEachParticle(job);
    job.domain.forEachPage([&](Index page) {
        for (const StoredParticles* particles : {&job.primaries[page], &job.secondaries[page]})
            rows.add(particles->get<field::InputRow>().load(), particles->get<field::Id>().load());
    });
    rows.write({"Particles/ID", 1, "1", "ID of each particle, in input order", std::vector<u64>()});
}

void writeParticleDensities(Job& job, const Paged<float>& densities, double unit) {
    Rows rows = rowOfEachParticle(job);
    job.domain.forEachPage([&](Index page) {
        rows.add(job.primaries[page].inCurveOrder<field::InputRow>(), scaleDensities(densities[page].load(), unit));
    });
    rows.write({"Particles/Density", 1, densityUnitName(job.options.density == DensityKind::phase),
                "density of a particle of the peak types; -1 for others", std::vector<double>()},
               bitCast<u64>(-1.0));
}

void writeParticleNodes(Job& job, const Labels& nodes) {
    Rows rows = rowOfEachParticle(job);
    job.domain.forEachPage([&](Index page) {
        rows.add(job.primaries[page].inCurveOrder<field::InputRow>(), widenLabels(nodes.primary[page].load()));
        rows.add(job.secondaries[page].inCurveOrder<field::InputRow>(), widenLabels(nodes.secondary[page].load()));
    });
    rows.write({"Particles/Node", 1, "1", "row of /IsoDen; -1 for none", std::vector<i64>()});
}

}  // namespace isohalo::BACKEND
