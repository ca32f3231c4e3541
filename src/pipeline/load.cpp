#include "domain/decompose.hpp"
#include "io/stored_snapshot.hpp"
#include "pipeline/page_reader.hpp"
#include "pipeline/resident_snapshot.hpp"

namespace isohalo::BACKEND {
namespace {

StoredParticles loadPage(Job& job, std::span<const int> types, Index page, LoadDigest& digest) {
    auto* resident = dynamic_cast<ResidentSnapshot*>(&job.request.snapshot);
    return resident != nullptr ? resident->load(job, types, page, digest) : readPage(job, types, page, digest);
}

}  // namespace

void loadParticles(Job& job) {
    Domain& domain = job.domain;
    const Setup& setup = job.request.setup;
    LoadDigest own;
    domain.forEachPage([&](Index page) {
        job.primaries[page] = loadPage(job, setup.primaryTypes, page, own);
        job.secondaries[page] = loadPage(job, setup.secondaryTypes, page, own);
    });
    if (auto* stored = dynamic_cast<io::StoredSnapshot*>(&job.request.snapshot)) stored->release();
    LoadDigest all;
    for (const LoadDigest& theirs : gatherOne(domain.ranks, own)) all.add(theirs);
    job.physics.greatestSpeed = std::max<double>(job.physics.greatestSpeed, all.greatestSpeed);
    if (!all.idsFormRange(job.request.snapshot.info().particleCount()))
        job.idsRepeat = idsRepeat(domain, job.primaries, job.secondaries);
    if (job.idsRepeat)
        job.request.stages.notice("some particle IDs are repeated; positions break the ties between those");

    if (domain.parts() > 1) job.enter(Stage::exchange);
    decompose(domain, job.primaries, job.secondaries);
    job.enter(Stage::sort);
    domain.forEachPage([&](Index page) {
        job.primaries[page].sortPoints(domain.aspect, domain.store);
        job.secondaries[page].sortPoints(domain.aspect, domain.store);
        // The halo tree needs the IDs in curve order. In the CPU's memory, a second copy of them would add to the peak.
        if (job.request.withTree && !kOnGpu && domain.plan.tier == Tier::backend)
            job.primaries[page].sortFields(domain.store);
    });
}

}  // namespace isohalo::BACKEND
