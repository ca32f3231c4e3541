// Works in rounds. The first keeps the boxes around the heavy parts. A group that comes near the edge of what was kept
// is a task for the next round, which keeps the boxes around all that is known of it. A round whose particles do not
// fit in memory is cut into batches, of a pass each.
#include "stream/groups.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "backend/devices.hpp"
#include "stream/fragments.hpp"
#include "stream/largest_need.hpp"

namespace isohalo::BACKEND {
namespace {

/// In the sample, and in `fof` on it.
constexpr u64 kBytesPerKeptParticle = 256;
/// A box of a task brings those around it, which are sorted and indexed. This leaves most memory to the particles.
constexpr u64 kBytesPerCoreBox = 2048;
constexpr int kMostSteps = 3;

/// Task t has boxes [start[t], start[t + 1]).
struct Tasks {
    std::vector<u64> boxes;
    std::vector<std::size_t> start{0};
    /// Each task's group holds the particle of this input index. Empty in the first round, which wants all groups
    /// with a member in the boxes.
    std::vector<u64> anchors;

    [[nodiscard]] std::size_t count() const { return start.size() - 1; }
};

struct TaskRange {
    std::size_t first, end;
};

LinkRule linkRuleFor(const Setup& setup, const Lattice& parts, bool hasSecondaries) {
    // A secondary particle joins from up to --attach-within away, unless a primary within as much again is nearer.
    const double links = hasSecondaries ? std::max(2 * setup.options.attachWithin, 1.0) : 1;
    const Grid& grid = setup.physics.grid;
    const double reach = links * setup.linkLength * (1 + 1e-5) + 16 / grid.scale;
    std::array<u32, 3> perSide{};
    for (int axis = 0; axis < 3; ++axis) {
        const double fitting = std::floor(parts.sides[axis] / (2.001 * reach));
        perSide[axis] = static_cast<u32>(std::clamp<double>(fitting, 1, parts.perSide[axis]));
    }
    const double longest = std::max({parts.sides[0], parts.sides[1], parts.sides[2]});
    return {setup.primaryTypes, grid, grid.squaredSteps(setup.linkLength), std::min(reach, longest),
            Lattice::of(parts.origin, parts.sides, perSide)};
}

Tasks firstTasks(const std::vector<u64>& heavyParts, const Lattice& parts, const Lattice& lattice) {
    std::set<u64> boxes;
    for (const u64 part : heavyParts) {
        const std::array centre{parts.coordinate(part, 0, 0.5), parts.coordinate(part, 1, 0.5),
                                parts.coordinate(part, 2, 0.5)};
        boxes.insert(lattice.keyAt(centre.data()));
    }
    Tasks tasks{{boxes.begin(), boxes.end()}, {0}, {}};
    for (std::size_t end = 1; end <= boxes.size(); ++end) tasks.start.push_back(end);
    return tasks;
}

class GroupSearch {
public:
    GroupSearch(Passes& passes, const Setup& setup, const StreamPlan& plan, const RunOptions& run, Transport& transport,
                TopGroups& top)
        : passes_(passes), setup_(setup), plan_(plan), options_(setup.options), transport_(transport), top_(top) {
        hasSecondaries_ = !setup.secondaryTypes.empty();
        rule_ = linkRuleFor(setup, plan.grids.parts, hasSecondaries_);
        if (options_.bound && options_.thermal) passes.openThermal();
        alone_.device = kOnGpu ? Device::cuda : Device::cpu;
        alone_.threads = threadsFor(run);
        alone_.scratch = run.scratch;
    }

    void run(const std::vector<u64>& heavyParts) {
        tasks_ = firstTasks(heavyParts, plan_.grids.parts, rule_.lattice);
        while (tasks_.count() > 0) {
            for (TaskRange window{0, 0}; window.end < tasks_.count();) {
                window = windowFrom(window.end);
                work(window);
            }
            Ranks& ranks = transport_.ranks();
            if (ranks.rank() != 0) next_.start.clear();
            tasks_ = {gatherAll(ranks, next_.boxes), gatherAll(ranks, next_.start), gatherAll(ranks, next_.anchors)};
            next_ = {};
            // Wider margins save rounds, where there is room for them.
            if (!crowded_) steps_ = std::min(steps_ + 1, kMostSteps);
        }
    }

private:
    [[nodiscard]] std::span<const u64> coreOf(TaskRange range) const {
        const std::size_t first = tasks_.start[range.first];
        return std::span(tasks_.boxes).subspan(first, tasks_.start[range.end] - first);
    }
    [[nodiscard]] Region regionOf(TaskRange range) const { return {coreOf(range), rule_.lattice, steps_}; }

    /// As many tasks as there is room to index.
    [[nodiscard]] TaskRange windowFrom(std::size_t first) const {
        const auto limit = tasks_.start[first] + plan_.workingBytes / kBytesPerCoreBox;
        const std::size_t end =
            std::upper_bound(tasks_.start.begin(), tasks_.start.end(), limit) - tasks_.start.begin() - 1;
        return {first, std::max(end, first + 1)};
    }

    /// Hopes that all fits. If it does not, that pass has counted what is needed to cut the window into batches.
    void work(TaskRange window) {
        const u64 most = plan_.workingBytes / kBytesPerKeptParticle;
        std::vector<TaskRange> batches;
        {
            Region region = regionOf(window);
            if (tryBatch(region, window, most)) return;
            crowded_ = plan_.budgeted;
            if (crowded_) steps_ = 1;
            for (std::size_t first = window.first; first < window.end; first = batches.back().end) {
                batches.push_back(batchFrom({first, window.end}, region, most));
            }
        }
        for (const TaskRange batch : batches) {
            Region region = regionOf(batch);
            if (!tryBatch(region, batch, kNone / 2))
                throw OutOfMemory("a group and its surroundings have over 2^31 particles");
        }
    }

    [[nodiscard]] TaskRange batchFrom(TaskRange rest, const Region& counted, u64 most) const {
        const auto particlesOf = [&](std::size_t tasks) {
            return counted.particlesIn(regionOf({rest.first, rest.first + tasks}));
        };
        const Index fitting =
            partitionPoint(0, rest.end - rest.first, [&](Index last) { return particlesOf(last + 1) <= most; });
        if (fitting == 0 && plan_.budgeted) {
            // The group may reach far beyond what is known of it, and another may be larger.
            const u64 needed = std::max(
                particlesOf(1), mostAroundOneGroup(coreOf({rest.first, rest.first + 1}), counted, setup_.linkLength,
                                                   plan_.workingBytes, passes_, transport_));
            const u64 budget = plan_.fixedBytes + needed * kBytesPerKeptParticle;
            throw OutOfMemory("one group and its surroundings have up to " + std::to_string(needed) +
                              " particles: give --memory " + std::to_string(1 + (budget >> 20)) + "MiB");
        }
        return {rest.first, rest.first + std::max<Index>(fitting, 1)};
    }

    bool tryBatch(Region& region, TaskRange range, u64 most) {
        trimMemory();
        std::optional<Sample> sample = region.collect(passes_, transport_, most);
        if (!sample || transport_.ranks().rank() != 0) return sample.has_value();
        const LinkedSets linked = linkSample(*sample, region, rule_);
        const std::vector<bool> wanted = wantedSets(*sample, linked, range);
        postponeFragments(*sample, linked, wanted);
        offerWholeGroups(*sample, linked, wanted);
        return true;
    }

    /// Calls f(particle, its set) for the primary particles.
    template <class Function>
    void forEachPrimary(const Sample& sample, const LinkedSets& linked, Function f) const {
        auto set = linked.setOf.begin();
        for (const int type : rule_.primaryTypes) {
            for (const KeptParticle& particle : sample.ofType(type)) f(particle, *set++);
        }
    }

    [[nodiscard]] std::vector<bool> wantedSets(const Sample& sample, const LinkedSets& linked, TaskRange range) const {
        std::vector<bool> wanted(linked.sets.size());
        if (tasks_.anchors.empty()) {
            for (std::size_t set = 0; set < wanted.size(); ++set) wanted[set] = linked.sets[set].inCore;
            return wanted;
        }
        const std::set<u64> anchors(&tasks_.anchors[range.first], &tasks_.anchors[range.end - 1] + 1);
        forEachPrimary(sample, linked, [&](const KeptParticle& particle, Index set) {
            if (!wanted[set] && anchors.contains(particle.inputIndex)) wanted[set] = true;
        });
        return wanted;
    }

    void postponeFragments(const Sample& sample, const LinkedSets& linked, const std::vector<bool>& wanted) {
        std::map<Index, std::set<u64>> boxesOf;
        forEachPrimary(sample, linked, [&](const KeptParticle& particle, Index set) {
            if (wanted[set] && linked.sets[set].nearEdge)
                boxesOf[set].insert(rule_.lattice.keyAt(particle.position.data()));
        });
        for (const auto& [set, boxes] : boxesOf) {
            next_.boxes.insert(next_.boxes.end(), boxes.begin(), boxes.end());
            next_.start.push_back(next_.boxes.size());
            next_.anchors.push_back(linked.sets[set].firstInput);
        }
    }

    /// In primary particles. Secondary ones may lift any group into the top, and a filter may strike any from it.
    [[nodiscard]] i64 leastUsefulSize(const LinkedSets& linked, const std::vector<bool>& wanted) const {
        if (hasSecondaries_) return options_.minSizeOf == SizeCount::all ? 1 : options_.minSize;
        const i64 least = std::max(options_.minSize, top_.leastLength());
        if (options_.bound || options_.minFriends > 0) return least;
        std::vector<i64> sizes;
        for (std::size_t set = 0; set < wanted.size(); ++set) {
            if (wanted[set] && !linked.sets[set].nearEdge) sizes.push_back(linked.sets[set].size);
        }
        std::sort(sizes.rbegin(), sizes.rend());
        return sizes.size() < plan_.top ? least : std::max(least, sizes[plan_.top - 1]);
    }

    /// Runs `fof` itself on the whole groups, so that filters, secondary particles and properties are its own.
    void offerWholeGroups(Sample& sample, const LinkedSets& linked, const std::vector<bool>& wanted) {
        const i64 leastSize = leastUsefulSize(linked, wanted);
        std::array<std::vector<Index>, kMaxTypes> setOf;  // of those that stay; kNone for a bystander
        bool hasAny = false;
        auto next = linked.setOf.begin();
        for (const int type : rule_.primaryTypes) {
            sample.filter(type, [&](const KeptParticle&) {
                const Index set = *next++;
                const bool chosen = wanted[set] && !linked.sets[set].nearEdge && linked.sets[set].size >= leastSize;
                hasAny = hasAny || chosen;
                // Any primary particle may be the nearest to a secondary one.
                if (chosen || hasSecondaries_) setOf[type].push_back(chosen ? set : kNone);
                return chosen || hasSecondaries_;
            });
        }
        if (!hasAny) return;
        Setup withRows = setup_;
        withRows.options.particles = true;
        Catalogue batch;
        isohalo::fof(sample, withRows, batch, alone_);
        top_.add(batch, offersOf(batch, sample, setOf, linked));
    }

    [[nodiscard]] std::vector<TopGroups::Offer> offersOf(const Catalogue& batch, const Sample& sample,
                                                         const std::array<std::vector<Index>, kMaxTypes>& setOf,
                                                         const LinkedSets& linked) const {
        constexpr u64 kNotOffered = ~u64{0};
        std::vector<TopGroups::Offer> offers;
        for (std::size_t row = 0; row < batch.column("Group/GroupLen").rows(); ++row)
            offers.push_back({row, kNotOffered, {}});
        auto rowOf = batch.values<i64>("Particles/Group").begin();
        for (int type = 0; type < kMaxTypes; ++type) {
            for (std::size_t i = 0; i < sample.ofType(type).size(); ++i, ++rowOf) {
                if (*rowOf < 0) continue;
                TopGroups::Offer& offer = offers[*rowOf];
                if (options_.particles) offer.inputIndices.push_back(sample.ofType(type)[i].inputIndex);
                if (!setOf[type].empty() && setOf[type][i] != kNone)
                    offer.identity = linked.sets[setOf[type][i]].firstInput;
            }
        }
        std::erase_if(offers, [](const TopGroups::Offer& offer) { return offer.identity == kNotOffered; });
        return offers;
    }

    Passes& passes_;
    const Setup& setup_;
    const StreamPlan& plan_;
    const FinderOptions& options_;
    Transport& transport_;
    TopGroups& top_;
    RunOptions alone_;
    LinkRule rule_;
    bool hasSecondaries_ = false;
    Tasks tasks_;
    Tasks next_;
    int steps_ = 1;         ///< of the margin around the tasks' boxes
    bool crowded_ = false;  ///< a window has not fitted the budget
};

}  // namespace

void findGroupsAround(const std::vector<u64>& heavyParts, Passes& passes, const Setup& setup, const StreamPlan& plan,
                      const RunOptions& run, Transport& transport, TopGroups& top) {
    GroupSearch(passes, setup, plan, run, transport, top).run(heavyParts);
}

}  // namespace isohalo::BACKEND
