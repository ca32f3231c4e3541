#include "domain/decompose.hpp"
#include "io/stored_snapshot.hpp"
#include "pipeline/device_snapshot.hpp"
#include "pipeline/page_reader.hpp"

namespace isohalo::BACKEND {
namespace {

StoredParticles loadPage(Job& job, std::span<const int> types, Index page, LoadDigest& digest) {
    const auto* resident = dynamic_cast<DeviceSnapshot*>(&job.request.snapshot);
    if (resident == nullptr || !resident->canLoad()) return readPage(job, types, page, digest);
    const InputChunks chunks(resident->info(), types, job.domain.partOf(page), job.domain.parts(), kChunk);
    if (chunks.size() == 0) return {};
    return resident->load(chunks[0].first, chunks.start(chunks.size()), job.fields, job.physics.grid, job.domain.store);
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
