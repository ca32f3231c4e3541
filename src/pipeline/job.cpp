#include "pipeline/job.hpp"

#include "backend/devices.hpp"
#include "catalogue/file_cut.hpp"
#include "domain/scratch_file.hpp"
#include "octree/neighbours.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

Plan planFor(const Request& request, const HeldFields& held, const PropertyPlan& properties, const Work& work) {
    Demand demand = demandOf(request.snapshot, request.run, request.setup, held, properties, work);
    demand.ranks = ranksOf(request.run).size();
    demand.onGpu = kOnGpu;
    return planMemory(demand, supplyOf(request.run));
}

void addCounts(const Buffer<Index>& labels, const Buffer<u64>& totals) {
    const Buffer<u32> counts = filled<u32>(totals.size(), 0);
    countLabels(labels, counts);
    forEach(totals.size(), [count = counts.data(), total = totals.data()] DEVICE(Index i) { total[i] += count[i]; });
}

}  // namespace

Buffer<u64> addressesOf(const Buffer<Index>& labels, int rank, Index first) {
    return tabulate<u64>(labels.size(), [rank, first, label = labels.data()] DEVICE(Index i) {
        return addressOf(rank, first + label[i]);
    });
}

Job::Job(const Request& asked, const Work& work)
    : request(asked),
      options(asked.setup.options),
      properties(propertiesFor(asked.snapshot, asked.setup, work)),
      fields(fieldsFor(asked.snapshot, asked.setup, properties, work)),
      physics(asked.setup.physics),
      domain(ranksOf(asked.run), planFor(asked, fields, properties, work), asked.run.scratch),
      primaries(domain.pages()),
      secondaries(domain.pages()),
      primaryTypes(asked.setup.primaryTypes),
      secondaryTypes(asked.setup.secondaryTypes) {
    if (domain.plan.tier == Tier::disk) warnIfScratchIsInMemory(asked.run);
    domain.aspect = physics.grid.aspect;
    domain.betweenPages = [&asked] { asked.stages.poll(); };
    for (const int files : domain.allGather(asked.sink.fileCount())) {
        if (files != asked.sink.fileCount()) throw InputError("the ranks' sinks differ in their numbers of files");
    }
}

bool Job::writes() const { return hasFiles(request.sink, domain.ranks); }

void Job::enter(Stage::Info stage) {
    gpuSeconds[request.stages.current()] += finishStage();
    // The pool and malloc's heap each keep the most that they once held, and together can pass a budget.
    if (request.run.memory > 0) cpu::trimMemory();
    request.stages.enter(stage);
    nameStage(request.stages.current());
}

u64 Job::peakParticleCount() const {
    u64 count = 0;
    for (const int type : request.setup.peakTypes) count += request.snapshot.info().counts[type];
    return count;
}

void Job::bringGhosts(const std::function<std::vector<Reach>(Index)>& reachOf) {
    if (domain.parts() > 1) enter(Stage::exchange);
    domain.forEachPage([&](Index page) {
        StoredParticles& own = primaries[page];
        if (own.get<field::X>().size() == own.owned) return;
        const Points all = own.points();
        own.setPoints({all.x.slice(0, own.owned), all.y.slice(0, own.owned), all.z.slice(0, own.owned)}, domain.aspect,
                      domain.store);
    });
    ghostCount += ghosts.emplace(domain, primaries, reachOf).count();
}

void Job::attachSecondaries(const GhostedField<u64>& ids) {
    enter(Stage::neighbours);
    const float reach = request.setup.secondaryReach();
    nearestPrimary = domain.keepEach<Index>([&](Index page) {
        const Tree tree = primaries[page].tree();
        const Buffer<Index> byId = orderById(ids.withGhosts(page), tree.points, idsRepeat);
        return relabel(nearestRanks(tree, invert(byId), secondaries[page].points(), reach), byId);
    });
}

Labels Job::inherit(Paged<Index> primaryLabels) {
    if (!hasSecondaries()) return {std::move(primaryLabels), Paged<Index>(domain.pages())};
    const GhostedField<Index> shared(*ghosts, primaryLabels);
    return {primaryLabels, domain.keepEach<Index>([&](Index page) {
                return relabel(nearestPrimary[page].load(), shared.withGhosts(page));
            })};
}

HostVector<u64> Job::tally(const std::vector<const Paged<Index>*>& labels, Index labelCount) {
    const Buffer<u64> totals = filled<u64>(labelCount, 0);
    for (const Paged<Index>* pages : labels) {
        for (const Stored<Index>& page : *pages) {
            if (page.size() > 0) addCounts(page.load(), totals);
        }
    }
    domain.transport.sum(totals);
    return downloadLong(totals);
}

}  // namespace isohalo::BACKEND
