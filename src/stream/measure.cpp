#include "stream/measure.hpp"

#include <algorithm>

#include "backend/devices.hpp"
#include "stream/region.hpp"
#include "stream/sample.hpp"
#include "stream/spill.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr u64 kLeastMeasuredAtOnce = u64{1} << 18;

/// Reads the other columns of some of a chunk's particles, a short stretch at a time, and skips those with none.
class ParticleKeeper {
public:
    ParticleKeeper(InputPasses& passes, Spill<KeptParticle>& spill) : passes_(passes), spill_(spill) {}

    void keep(const PositionChunk& chunk, const std::vector<Index>& items, const std::vector<Index>& boxes) {
        Index first = 0;
        Index end = 0;
        for (std::size_t i = 0; i < items.size(); ++i) {
            const Index item = items[i];
            if (boxes[i] == kNone) continue;
            if (item >= end) {
                first = item;
                end = *std::prev(std::ranges::lower_bound(items, first + kStretch)) + 1;
                read(chunk, first, end - first);
            }
            const double* x = &chunk.positionsOnHost[std::size_t{3} * item];
            const float* v = &velocities_[std::size_t{3} * (item - first)];
            spill_.add({{x[0], x[1], x[2]},
                        {v[0], v[1], v[2]},
                        ofType_[item - first],
                        masses_[item - first],
                        ids_[item - first],
                        chunk.inputIndex + item,
                        boxes[i],
                        chunk.type});
        }
    }

private:
    static constexpr Index kStretch = kChunkParticles / 8;

    void read(const PositionChunk& chunk, Index first, Index count) {
        passes_.read(chunk, first, count, {{}, velocities_, {ids_.data(), ids_.size()}, masses_});
        const std::span ofType(ofType_.data(), count);
        if (chunk.type == field::Type::kStar && passes_.info().hasWind) {
            passes_.snapshot().readDataset(chunk.type, field::Type::kBirthName, chunk.first + first, ofType);
        } else if (chunk.type == 0 && passes_.readsThermal()) {
            passes_.snapshot().readQuantity(0, Quantity::internalEnergy, 0, chunk.first + first, ofType);
        } else {
            std::ranges::fill(ofType, 1);
        }
    }

    InputPasses& passes_;
    Spill<KeptParticle>& spill_;
    std::vector<float> velocities_ = std::vector<float>(std::size_t{3} * kStretch);
    std::vector<float> ofType_ = std::vector<float>(kStretch);
    std::vector<double> masses_ = std::vector<double>(kStretch);
    std::vector<u64> ids_ = std::vector<u64>(kStretch);
};

Catalogue groupsOfSample(Sample& sample, const GroupSearch& search, bool bound) {
    Setup setup = search.setup;
    setup.options.particles = true;
    setup.options.bound = bound;
    RunOptions alone;
    alone.device = kOnGpu ? Device::cuda : Device::cpu;
    alone.threads = threadsFor(search.run);
    alone.scratch = search.run.scratch;
    Catalogue groups;
    isohalo::fof(sample, setup, groups, alone);
    return groups;
}

/// For each row of a sample's catalogue, the anchor that it holds, or Task::kAnyGroup. Rows without one are groups of
/// other batches, or pieces of groups that share a box with the tasks.
std::vector<u64> anchorsOfRows(const Catalogue& groups, const Sample& sample, Tasks tasks) {
    std::vector<u64> anchors;
    for (const Task& task : tasks) anchors.push_back(task.anchor);
    std::ranges::sort(anchors);
    // An anchor is the first of its group's primary particles in the input.
    std::vector<u64> firstOfRow(groups.column("Group/GroupLen").rows(), Task::kAnyGroup);
    auto rowOf = groups.values<i64>("Particles/Group").begin();
    for (const KeptParticle& particle : sample.particles()) {
        const i64 row = *rowOf++;
        if (row >= 0 && sample.isPrimary(particle)) firstOfRow[row] = std::min(firstOfRow[row], particle.inputIndex);
    }
    for (u64& first : firstOfRow) first = std::ranges::binary_search(anchors, first) ? first : Task::kAnyGroup;
    return firstOfRow;
}

/// The same after unbinding, which may have taken the anchor out of its group.
std::vector<u64> anchorsOfBoundRows(const Catalogue& bound, Sample& sample, Tasks tasks, const GroupSearch& search) {
    const Catalogue whole = groupsOfSample(sample, search, false);
    const std::vector<u64> ofWhole = anchorsOfRows(whole, sample, tasks);
    std::vector<u64> anchors(bound.column("Group/GroupLen").rows(), Task::kAnyGroup);
    auto wholeRow = whole.values<i64>("Particles/Group").begin();
    for (const i64 row : bound.values<i64>("Particles/Group")) {
        if (row >= 0) anchors[row] = ofWhole.at(*wholeRow);
        ++wholeRow;
    }
    return anchors;
}

void measureSample(Tasks tasks, HostVector<KeptParticle> particles, const GroupSearch& search, TopGroups& top) {
    const FinderOptions& options = search.setup.options;
    Catalogue groups;
    std::vector<TopGroups::Offer> offers;
    if (!particles.empty()) {
        Sample sample(search.passes.info(), std::move(particles), search.setup.primaryTypeBits(),
                      search.passes.readsThermal());
        groups = groupsOfSample(sample, search, options.bound);
        for (const u64 anchor :
             options.bound ? anchorsOfBoundRows(groups, sample, tasks, search) : anchorsOfRows(groups, sample, tasks))
            offers.push_back({offers.size(), anchor, {}});
        const std::vector<i64>& rows = groups.values<i64>("Particles/Group");
        for (std::size_t i = 0; options.particles && i < rows.size(); ++i) {
            if (rows[i] >= 0) offers[rows[i]].inputIndices.push_back(sample.particles()[i].inputIndex);
        }
        std::erase_if(offers, [](const TopGroups::Offer& offer) { return offer.identity == Task::kAnyGroup; });
    }
    top.add(search.transport.ranks(), groups, offers);
}

}  // namespace

void measureLocatedGroups(LocatedGroups located, const GroupSearch& search, TopGroups& top) {
    const StreamPlan& plan = search.plan;
    InputPasses& passes = search.passes;
    Ranks& ranks = search.transport.ranks();
    if (search.setup.options.bound && search.setup.options.thermal) passes.openThermal();
    const int steps = search.setup.secondaryTypes.empty() ? 0 : 1;
    const BatchSizes sizes = plan.batchSizes(kLeastMeasuredAtOnce, kBytesPerMeasuredParticle);
    u64 largest = 0;
    sortByBox(located.groups);
    for (const Tasks window : windowsOf(located.groups, steps, plan.workingBytes)) {
        Region region(boxesOf(window), located.lattice, steps);
        trimMemory();
        Spill<KeptParticle> spill(search.scratch, region.boxes().size());
        {
            ParticleKeeper keeper(passes, spill);
            region.count(passes, everyType(), search.transport,
                         [&](const PositionChunk& chunk, const KeySet::Matches& inside) {
                             keeper.keep(chunk, download(inside.items), download(inside.places));
                         });
        }
        const std::vector<Batch> batches = region.batchesOf(window, sizes, ranks.size());
        for (const Batch& batch : batches) largest = std::max(largest, batch.particles);
        // Once a group is too large the other windows are only counted, so that the advice holds for all.
        if (largest > sizes.mostForOneHalo) continue;
        spill.forEachBatch(ranks, batches, [&](const Batch& batch, HostVector<KeptParticle> particles) {
            measureSample(batch.tasks, std::move(particles), search, top);
            if (plan.budgeted) cpu::trimMemory();
            passes.poll();
        });
    }
    if (largest > sizes.mostForOneHalo) refuseGroup(plan, largest);
}

}  // namespace isohalo::BACKEND
