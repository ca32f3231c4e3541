#include "pipeline/run_finder.hpp"

#include <numeric>

#include "catalogue/writer.hpp"
#include "pipeline/activation.hpp"
#include "pipeline/batch.hpp"
#include "pipeline/own_labels.hpp"
#include "pipeline/particle_columns.hpp"
#include "pipeline/passes.hpp"
#include "pipeline/shared_arrays.hpp"
#include "pipeline/spheres.hpp"

namespace isohalo::BACKEND {
namespace {

/// Once the members leave, only the spheres still read the parts.
void releaseParts(Job& job, bool forSpheres) {
    for (PagedParticles* pages : {&job.primaries, &job.secondaries}) {
        if (!forSpheres) pages->clear();
        for (StoredParticles& particles : *pages) particles.keepOnly(fieldsForSpheres(job.fields, job.properties));
    }
    job.nearestPrimary.clear();
}

/// Brings each group together, and measures it there.
void measureGroupsOf(Job& job, LabelledParticles labelled, Passes& passes, LocalCatalogue& found, OwnLabels& labels,
                     Summary& summary) {
    Domain& domain = job.domain;
    const Placement placement = placeSets(domain, std::exchange(labelled.groups, {}), domain.plan);
    passes.afterPlacing(job, placement);
    MemberExchange exchange(domain, placement.batchesPerRank);
    std::optional<HostGroups> host;
    if (placement.hostSets > 0) {
        host.emplace(job.request.run, domain.plan, placement.hostBatchesPerRank);
        job.request.stages.notice("the GPU holds a group of at most " + std::to_string(domain.plan.largestGroup) +
                                  " particles, so the host works on the " + std::to_string(placement.hostSets) +
                                  " that are larger (the largest has " + std::to_string(placement.largestSet) +
                                  "); that is slower, and gives the same result");
        summary.counts["groups_on_host"] = placement.hostSets;
    }
    sendMembers(domain, std::move(labelled.members), placement, exchange, host ? &*host : nullptr);

    BatchSetup setup{job.request.setup,
                     job.physics,
                     job.properties,
                     job.idsRepeat,
                     job.growsGroupTrees(),
                     labelled.densityUnit,
                     [&job](Stage::Info stage) { job.enter(stage); }};
    const Branches& branches = labelled.branches;
    u64 peaks = 0;
    const auto keep = [&](MeasuredBatch batch, bool isOnHost) {
        labels.add(batch, isOnHost);
        if (!job.request.listsMembers()) {
            batch.row = {};
            batch.subhalo = {};
        } else if (!isOnHost) {
            batch.row = shareWithHost(bufferOf(batch.row));
            batch.subhalo = shareWithHost(bufferOf(batch.subhalo));
        }
        job.speeds.add(batch.groups, batch.subhalos);
        peaks += batch.densityPeaks;
        found.add(std::move(batch));
        ++setup.number;
    };
    for (Index batch = 0; batch < placement.batchesPerRank; ++batch) {
        if (batch > 0) job.enter(Stage::members);
        Members members = exchange.receive(batch, placement.setsOfBatch[batch].size(), job.idsRepeat);
        keep(passes.measure(std::move(members), setup, branches), false);
    }
    for (Index batch = 0; batch < placement.hostBatchesPerRank; ++batch) {
        job.enter(Stage::members);
        keep(passes.measureOnHost(*host, batch, setup, branches), true);
    }
    if (passes.work.measuresSubhalos && job.options.binding) job.speeds.warn(job.request.run);
    if (job.growsGroupTrees()) summary.counts["density_peaks"] = sumOverRanks(domain.ranks, peaks);
}

/// While a GPU works, the host's cores are free to write. Returns the catalogue whose thread does so, or null.
Hdf5Catalogue* startWriterThread(const Job& job) {
    constexpr u64 kFreeOverWaiting = 64;
    auto* file = dynamic_cast<Hdf5Catalogue*>(&job.request.sink);
    if (!kOnGpu || file == nullptr || job.request.run.memory > 0 || threadsFor(job.request.run) == 1) return nullptr;
    file->writeInBackground(job.domain.plan.supply.host / kFreeOverWaiting);
    return file;
}

void reportCosts(Job& job, Summary& summary) {
    Domain& domain = job.domain;
    const std::vector<u64> peaks = gatherOne(domain.ranks, peakMemory());
    summary.counts.insert(
        {{"ranks", domain.ranks.size()},
         {"pages", domain.pages()},
         {"ghosts", sumOverRanks(domain.ranks, job.ghostCount)},
         {"bytes_sent", sumOverRanks(domain.ranks, domain.transport.bytesSent() + domain.gatheredBytes)},
         {"rounds", domain.rounds},
         {"peak_bytes", *std::max_element(peaks.begin(), peaks.end())},
         {"mean_peak_bytes", std::reduce(peaks.begin(), peaks.end()) / peaks.size()}});
    if (!kOnGpu) return;
    job.enter(Stage::write);
    summary.counts["gpu_bytes_per_second"] = memoryBandwidth();
    for (const auto& [stage, seconds] : job.gpuSeconds)
        summary.counts["gpu_nanoseconds_" + stage] = static_cast<u64>(1e9 * seconds);
}

}  // namespace

MeasuredBatch Passes::measure(Members members, const BatchSetup& batch, const Branches& branches) {
    return measureBatch(std::move(members), batch, branches, work.measuresSubhalos);
}

MeasuredBatch Passes::measureOnHost(HostGroups& host, Index number, const BatchSetup& batch, const Branches& branches) {
    return host.measure(number, batch, branches, work.measuresSubhalos);
}

Summary runFinder(const Request& request, Passes& passes) {
    const bool withSubhalos = passes.work.measuresSubhalos;
    Job job(request, passes.work);
    Summary summary;
    summary.particles = request.snapshot.info().particleCount();
    summary.linkLength = request.setup.linkLength;
    job.enter(Stage::read);
    Hdf5Catalogue* const inBackground = startWriterThread(job);
    if (job.writes()) writeHeader(request.sink, request.setup, request.withTree);
    // Opening the fields may have added to the snapshot's assumptions.
    const std::vector<std::string>& assumptions = request.snapshot.info().assumptions;
    for (std::size_t i = request.setup.info.assumptions.size(); i < assumptions.size(); ++i)
        request.stages.notice(assumptions[i]);
    if (!job.properties.notice.empty()) request.stages.notice(job.properties.notice);
    loadParticles(job);
    passes.afterLoading(job);
    if (job.options.particles) {
        job.enter(Stage::write);
        writeParticleIds(job);
    }

    if (job.growsGroupTrees() && summary.particles >> 31 != 0)
        request.stages.notice(
            "each group gets its own halo tree (--halo-tree groups), as is usual from 2^31 particles");
    LabelledParticles labelled = labelParticles(job, summary);
    job.enter(Stage::members);
    passes.afterLabelling(job, labelled);
    const bool withSpheres = withSubhalos && (job.physics.criticalDensity > 0 || job.options.profiles);
    releaseParts(job, withSpheres);
    LocalCatalogue found(request, job.domain, job.domain.plan.tier == Tier::disk);
    OwnLabels labels(job);
    measureGroupsOf(job, std::move(labelled), passes, found, labels, summary);
    const auto addSpheres = [&] {
        job.enter(Stage::spheres);
        measureSpheres(job, found, summary);
        releaseParts(job, false);
        job.enter(Stage::write);
    };
    // Spheres change only the groups' records, so a GPU measures them while the other tables are written. Elsewhere
    // the writing needs the memory of their parts.
    const bool spheresComeLate = kOnGpu && request.run.memory == 0;
    if (withSpheres && !spheresComeLate) addSpheres();
    job.enter(Stage::write);
    const CatalogueContents contents{job.properties, withSubhalos, job.growsGroupTrees(), job.idsRepeat};
    found.order(contents, summary);
    labels.deliver(found);
    passes.afterOrdering(job, found);
    found.write(contents, [&] {
        if (withSpheres && spheresComeLate) addSpheres();
    });
    if (inBackground != nullptr) inBackground->awaitWrites();
    reportCosts(job, summary);
    return summary;
}

Summary runFinder(const Request& request) {
    const bool binds = request.withTree && (request.setup.physics.hasVelocities || !request.setup.options.binding);
    if (request.withTree && !binds)
        request.stages.notice(
            "there are no velocities, so binding and subhalos are skipped; --no-binding gives the clumps as they are");
    if (request.withTree && !binds && request.setup.options.profiles)
        request.stages.notice("without subhalos there are no centres, so --profiles writes nothing");
    const Activation activation(request.run);
    Passes passes({request.withTree, request.tracesMembers(), binds});
    return runFinder(request, passes);
}

}  // namespace isohalo::BACKEND
