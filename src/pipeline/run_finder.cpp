#include "pipeline/run_finder.hpp"

#include <numeric>

#include "pipeline/activation.hpp"
#include "pipeline/groups.hpp"
#include "pipeline/hierarchy.hpp"
#include "pipeline/local_catalogue.hpp"
#include "pipeline/particle_columns.hpp"
#include "properties/halos.hpp"

namespace isohalo::BACKEND {
namespace {

HeldFields fieldsFor(const Request& request, bool measuresSubhalos) {
    const Setup& setup = request.setup;
    const FieldDemand demand{request.snapshot, !setup.equalMasses, setup.hasManyTypes(), setup.options.particles,
                             measuresSubhalos};
    HeldFields held;
    field::All::forEach([&](auto field) { held.get(field) = field.isHeld(demand); });
    return held;
}

/// Every rank makes the same plan, from the smallest free memory among them.
Plan planFor(const Request& request, const HeldFields& held) {
    Ranks& ranks = ranksOf(request.run);
    const Setup& setup = request.setup;
    const bool weighs = request.withTree && (!setup.equalPrimaryMasses || setup.options.density == DensityKind::phase);
    const u64 extraBytes = (setup.options.particles ? 24 : 0) + (weighs ? 24 : 0);
    u64 fieldBytes = 0;
    field::All::forEach([&]<class Field>(Field field) {
        if (held.get(field) && !Field::kIsCoordinate) fieldBytes += sizeof(typename Field::Value);
    });
    const u64 host = cpu::availableMemory() / ranks.localSize();
    Supply least{request.run.memory,
                 kOnGpu ? availableMemory() / divideRoundingUp(ranks.localSize(), deviceCount()) / 10 * 9 : host, host};
    for (const Supply& supply : gatherOne(ranks, least)) {
        least.backend = std::min(least.backend, supply.backend);
        least.host = std::min(least.host, supply.host);
    }
    return planMemory(
        {request.snapshot.info().particleCount(), ranks.size(), request.withTree, kOnGpu, fieldBytes, extraBytes},
        least);
}

/// Brings in the ghosts, and goes on to the saddles where a tree is wanted.
std::optional<PeakGraph> searchNeighbourhoods(Job& job) {
    std::optional<Radii> radii;
    if (job.request.withTree) {
        job.enter(Stage::neighbours);
        radii.emplace(job);
    }
    const double linkLength = job.request.setup.linkLength;
    const float secondaryReach = job.physics.grid.squaredSteps(2 * linkLength);
    if (job.domain.parts() > 1) job.enter(Stage::exchange);
    job.ghosts.emplace(job.domain, job.primaries, [&](Index page) {
        std::vector<Reach> reach{{job.primaries[page].points(), radii ? radii->greatest(page) : Buffer<float>(),
                                  job.physics.grid.squaredSteps(linkLength)}};
        if (job.hasSecondaries()) reach.push_back({job.secondaries[page].points(), {}, secondaryReach});
        return reach;
    });
    if (!radii && !job.hasSecondaries()) return {};
    const GhostedField<u64> ids = job.ghosted<field::Id>();
    job.enter(Stage::neighbours);
    if (job.hasSecondaries()) job.attachSecondaries(ids, secondaryReach);
    if (!radii) return {};
    radii->complete();
    return findPeakGraph(job, *radii, ids);
}

MemberSource labelParticles(Job& job, Branches& branches, Summary& summary) {
    std::optional<HierarchyBuilder> builder;
    if (std::optional<PeakGraph> graph = searchNeighbourhoods(job)) {
        summary.counts["density_peaks"] = graph->peaks.key.size();
        builder.emplace(job, std::move(*graph));
    }
    job.enter(Stage::fof);
    Groups groups = findGroups(job);
    Hierarchy hierarchy{};
    if (builder) {
        job.enter(Stage::tree);
        hierarchy = builder->finish();
        summary.counts["tree_thread_microseconds"] = builder->threadTime().count();
    }
    branches = hierarchy.branches;
    summary.treeNodes = hierarchy.nodes;
    job.enter(Stage::members);
    return {job.primaries, job.secondaries, job.inherit(std::move(groups.label)), groups.count, hierarchy.labels};
}

/// Once the members leave, only the spheres still read the parts.
void releaseParts(Job& job, bool forSpheres) {
    for (PagedParticles* pages : {&job.primaries, &job.secondaries}) {
        if (!forSpheres) pages->clear();
        for (StoredParticles& particles : *pages) particles.keepOnlyForSpheres();
    }
    job.nearestPrimary.clear();
}

void measureBatch(Job& job, Members members, const Branches& branches, const HaloFinder& findHalos,
                  LocalCatalogue& found) {
    job.enter(findHalos ? Stage::subhalos : Stage::properties);
    if (job.options.bound) {
        const auto least = static_cast<Index>(std::clamp<i64>(job.options.minSize, 2, kNone));
        keepMembers(members, boundMembers(members.particles, members.groups.hostStart(), job.physics, least));
    }
    if (members.particles.count() == 0) return;
    Halos halos = findHalos ? measureHalos(members, findHalos(members, branches, job.physics), job.physics)
                            : Halos{measureGroups(members, job.physics), {}, {}, {}};
    const Store& store = job.domain.store;
    const Buffer<u64>& ids = members.particles.get<field::Id>();
    found.batches.push_back({members.groups.hostStart(), store.keep(findHalos ? gather(ids, halos.order) : ids),
                             store.keep(members.particles.get<field::InputRow>()),
                             store.keep(job.options.particles ? halos.subhalo : Buffer<Index>())});
    append(found.groups, std::move(halos.groups));
    append(found.subhalos, std::move(halos.subhalos));
}

void reportCosts(Job& job, Summary& summary) {
    Domain& domain = job.domain;
    const std::vector<u64> peaks = gatherOne(domain.ranks, peakMemory());
    summary.counts.insert(
        {{"ranks", domain.ranks.size()},
         {"pages", domain.pages()},
         {"ghosts", sumOverRanks(domain.ranks, job.ghosts->count())},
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

Summary runFinder(const Request& request, const HaloFinder& findHalos) {
    const Activation activation(request.run);
    const HeldFields held = fieldsFor(request, static_cast<bool>(findHalos));
    Job job(request, held, planFor(request, held));
    Summary summary;
    summary.particles = request.snapshot.info().particleCount();
    summary.linkLength = request.setup.linkLength;
    job.enter(Stage::read);
    if (job.writes()) writeHeader(request.sink, request.setup, request.withTree);
    loadParticles(job);
    if (job.options.particles) {
        job.enter(Stage::write);
        writeParticleIds(job);
    }

    LocalCatalogue found;
    const bool withSpheres = findHalos && job.physics.criticalDensity > 0;
    {
        Branches branches;
        MemberSource source = labelParticles(job, branches, summary);
        releaseParts(job, withSpheres);
        MemberExchange exchange(job, std::move(source));
        for (Index batch = 0; batch < exchange.placement().batchesPerRank; ++batch) {
            if (batch > 0) job.enter(Stage::members);
            measureBatch(job, exchange.receive(batch), branches, findHalos, found);
        }
    }
    if (withSpheres) {
        job.enter(Stage::spheres);
        measureSpheres(job, found);
        releaseParts(job, false);
    }
    job.enter(Stage::write);
    writeCatalogue(job, std::move(found), static_cast<bool>(findHalos), summary);
    reportCosts(job, summary);
    return summary;
}

Summary runFinder(const Request& request) {
    const bool binds = request.withTree && request.setup.physics.hasVelocities;
    if (request.withTree && !binds)
        request.stages.notice("there are no velocities, so binding and subhalos are skipped");
    return runFinder(request, binds ? HaloFinder(findSubhalos) : HaloFinder());
}

}  // namespace isohalo::BACKEND
