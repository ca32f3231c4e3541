#include "pipeline/labelling.hpp"

#include "pipeline/groups.hpp"
#include "pipeline/hierarchy.hpp"
#include "pipeline/particle_columns.hpp"
#include "pipeline/peak_types.hpp"
#include "pipeline/pointers.hpp"

namespace isohalo::BACKEND {
namespace {

Reach ballsAbout(const StoredParticles& particles, float radiusSquared) {
    return {particles.points(), {}, radiusSquared, 0};
}

/// Brings in the ghosts that friends, secondary particles and any radii need.
void bringGhostsForLinks(Job& job, const Radii* radii) {
    const Setup& setup = job.request.setup;
    job.bringGhosts([&](Index page) {
        const float link = job.physics.grid.squaredSteps(setup.linkLength);
        std::vector<Reach> reach;
        reach.push_back(radii != nullptr ? radii->reach(page, link) : ballsAbout(job.primaries[page], link));
        if (job.hasSecondaries()) reach.push_back(ballsAbout(job.secondaries[page], setup.secondaryReach()));
        return reach;
    });
}

LabelledParticles withGroups(Job& job, LabelledSets groups) {
    LabelledParticles labelled{MemberPages(job), std::move(groups.sets)};
    labelled.members.setLabel<label::Set>(groups.labels);
    return labelled;
}

LabelledSets findGroupsAlone(Job& job) {
    bringGhostsForLinks(job, nullptr);
    if (job.hasSecondaries()) job.attachSecondaries(job.ghosted<field::Id>());
    job.enter(Stage::fof);
    return findGroups(job);
}

/// Leaves the particles of the peak types as the job's primaries.
LabelledSets findGroupsBeforePeaks(Job& job) {
    LabelledSets groups = findGroupsAlone(job);
    job.nearestPrimary.clear();
    if (job.request.setup.seeksPeaksAmongOthers()) divideByPeakTypes(job, groups.labels);
    return groups;
}

PeakGraph findWholePeakGraph(Job& job) {
    job.enter(Stage::neighbours);
    Radii radii(job);
    bringGhostsForLinks(job, &radii);
    const GhostedField<u64> ids = job.ghosted<field::Id>();
    if (job.hasSecondaries()) job.attachSecondaries(ids);
    job.enter(Stage::neighbours);
    radii.complete();
    PeakGraph graph = findPeakGraph(job, radii, ids);
    if (job.options.particles) writeNeighbourPointers(job, radii, graph.density);
    return graph;
}

LabelledParticles labelByWholeTree(Job& job, Summary& summary) {
    std::optional<LabelledSets> groups;
    if (job.request.setup.seeksPeaksAmongOthers()) groups = findGroupsBeforePeaks(job);
    PeakGraph graph = findWholePeakGraph(job);
    summary.counts["density_peaks"] = graph.peaks.key.size();
    HierarchyBuilder builder(job, std::move(graph));
    job.enter(Stage::fof);
    if (!groups) groups = findGroups(job);
    job.enter(Stage::tree);
    const Hierarchy hierarchy = builder.finish();
    summary.counts["tree_thread_microseconds"] = builder.threadTime().count();
    summary.treeNodes = hierarchy.nodes;

    LabelledParticles labelled = withGroups(job, std::move(*groups));
    labelled.members.setLabel<label::Node>(hierarchy.node);
    labelled.members.setLabel<label::IsPeak>(hierarchy.isPeak, 0, job.domain.store);
    labelled.branches = hierarchy.branches;
    return labelled;
}

Buffer<u8> flagAtLeast(const Buffer<float>& densities, double least) {
    return tabulate<u8>(densities.size(),
                        [least, density = densities.data()] DEVICE(Index i) { return density[i] >= least; });
}

/// Finds the groups first, and then the densities and link radii of their members alone.
LabelledParticles labelForGroupTrees(Job& job) {
    LabelledSets groups = findGroupsBeforePeaks(job);
    job.enter(Stage::neighbours);
    Radii radii(job, job.options.particles ? nullptr : &groups.labels.primary);  // /Particles has every density
    job.bringGhosts([&](Index page) { return std::vector<Reach>(1, radii.reach(page, 0)); });
    job.enter(Stage::neighbours);
    radii.complete();

    job.enter(Stage::density);
    const DensityRule rule = ruleFor(job, radii, job.options.density == DensityKind::phase);
    const Paged<float> densities = estimateDensities(job, radii, rule);
    LabelledParticles labelled = withGroups(job, std::move(groups));
    labelled.densityUnit = rule.unit();
    const Store& store = job.domain.store;
    labelled.members.setLabel<label::Density>(densities, 0xff, store);
    labelled.members.setLabel<label::LinkRadius>(
        job.domain.keepEach<float>([&](Index page) { return radii.ofLink(page); }), 0xff, store);
    if (job.options.minPeak > 0) {
        const PeakFloor floor = peakFloorOf(job, radii, densities);
        labelled.members.setLabel<label::IsPeak>(
            job.domain.keepEach<u8>([&](Index page) { return flagAtLeast(floor.density[page].load(), floor.least); }),
            0, store);
    }
    if (job.options.particles) {
        writeNeighbourPointers(job, radii, densities);
        writeParticleDensities(job, densities, rule.unit());
    }
    return labelled;
}

}  // namespace

LabelledParticles labelParticles(Job& job, Summary& summary) {
    if (!job.request.withTree) return withGroups(job, findGroupsAlone(job));
    return job.growsGroupTrees() ? labelForGroupTrees(job) : labelByWholeTree(job, summary);
}

}  // namespace isohalo::BACKEND
