// Works in rounds, on positions alone. The first keeps the boxes around the heavy parts. A set that comes near the edge
// of its batch is a task for the next round, which keeps the boxes around all that is known of it.
#include "stream/groups.hpp"

#include <algorithm>

#include "stream/fragments.hpp"
#include "stream/largest_need.hpp"
#include "stream/spill.hpp"

namespace isohalo::BACKEND {
namespace {

/// Its record, and its share of the sort, the tree and the sets.
constexpr u64 kBytesPerLinkedParticle = 96;
constexpr u64 kLeastLinkedAtOnce = u64{1} << 19;
/// Margins, in boxes. Each round has fewer tasks, and so can afford a wider one to save passes.
constexpr int kFirstSteps = 2;
constexpr int kMostSteps = 4;

LinkRule linkRuleFor(const Setup& setup, const Lattice& parts) {
    const FinderOptions& options = setup.options;
    const Grid& grid = setup.physics.grid;
    const bool hasSecondaries = !setup.secondaryTypes.empty();
    const auto reachOf = [&](double links) { return links * setup.linkLength * (1 + 1e-5) + 16 / grid.scale; };
    // A secondary particle joins from up to --attach-within away, unless a primary within as much again is nearer.
    const double widest = reachOf(hasSecondaries ? std::max(2 * options.attachWithin, 1.0) : 1);
    std::array<u32, 3> perSide{};
    for (int axis = 0; axis < 3; ++axis) {
        const double fitting = std::floor(parts.sides[axis] / (2.001 * widest));
        perSide[axis] = static_cast<u32>(std::clamp<double>(fitting, 1, parts.perSide[axis]));
    }
    const double longest = std::max({parts.sides[0], parts.sides[1], parts.sides[2]});
    const bool countsSecondaries = hasSecondaries && options.minSizeOf == SizeCount::all;
    return {grid, grid.squaredSteps(setup.linkLength), std::min(reachOf(1), longest),
            Lattice::of(parts.origin, parts.sides, perSide),
            static_cast<u64>(countsSecondaries ? 1 : std::max<i64>(options.minSize, 1))};
}

std::vector<Task> firstTasks(const std::vector<u64>& heavyParts, const Lattice& parts, const Lattice& lattice) {
    std::vector<u64> boxes;
    for (const u64 part : heavyParts) {
        const std::array centre{parts.coordinate(part, 0, 0.5), parts.coordinate(part, 1, 0.5),
                                parts.coordinate(part, 2, 0.5)};
        boxes.push_back(lattice.keyAt(centre.data()));
    }
    std::vector<Task> tasks;
    for (const u64 box : download(distinct(upload(boxes), lattice.keyBits()))) tasks.emplace_back().boxes = {box};
    return tasks;
}

Buffer<KeptPoint> pointsInside(const PositionChunk& chunk, const KeySet::Matches& inside, const Grid& grid) {
    return tabulate<KeptPoint>(inside.items.size(), [xyz = chunk.positions.data(), item = inside.items.data(),
                                                     box = inside.places.data(), first = chunk.inputIndex,
                                                     grid] DEVICE(Index i) {
        const double* x = xyz + std::size_t{3} * item[i];
        return KeptPoint{
            {grid.coordinate(0, x[0]), grid.coordinate(1, x[1]), grid.coordinate(2, x[2])}, box[i], first + item[i]};
    });
}

/// One pass, for as many tasks as there is room to index. Returns how many particles this rank linked.
u64 linkAround(Tasks window, int steps, const LinkRule& rule, const GroupSearch& search, LinkedSets& found) {
    Ranks& ranks = search.transport.ranks();
    Region region(boxesOf(window), rule.lattice, steps);
    trimMemory();
    Spill<KeptPoint> spill(search.scratch, region.boxes().size());
    region.count(search.passes, search.setup.primaryTypes, search.transport,
                 [&](const PositionChunk& chunk, const KeySet::Matches& inside) {
                     for (const KeptPoint& point : downloadLong(pointsInside(chunk, inside, rule.grid))) {
                         if (point.box != kNone) spill.add(point);
                     }
                 });
    const BatchSizes sizes = search.plan.batchSizes(kLeastLinkedAtOnce, kBytesPerLinkedParticle);
    const std::vector<Batch> batches = region.batchesOf(window, sizes, ranks.size());
    if (const Batch& largest = *std::ranges::max_element(batches, {}, &Batch::particles);
        largest.particles > sizes.mostForOneHalo) {
        // The group may reach far beyond what is known of it, and another may be larger.
        refuseGroup(search.plan,
                    std::max(largest.particles, mostAroundOneGroup(boxesOf(largest.tasks), region, search)));
    }
    u64 linked = 0;
    spill.forEachBatch(ranks, batches, [&](const Batch& batch, HostVector<KeptPoint> points) {
        linked += points.size();
        linkBatch(batch, std::move(points), region, rule, found);
        search.passes.poll();
    });
    return linked;
}

/// Drops repeats, and the groups that cannot be among the top. Secondary particles may lift any group into the top,
/// and a filter may strike any from it.
void keepContenders(std::vector<Task>& groups, const Setup& setup, std::size_t top) {
    std::ranges::sort(groups, std::greater(), [](const Task& group) { return std::pair(group.size, group.anchor); });
    const auto isRepeat = [](const Task& a, const Task& b) { return a.anchor == b.anchor; };
    groups.erase(std::unique(groups.begin(), groups.end(), isRepeat), groups.end());
    if (groups.size() <= top || !setup.secondaryTypes.empty() || setup.options.bound || setup.options.minFriends > 0)
        return;
    std::erase_if(groups, [least = groups[top - 1].size](const Task& group) { return group.size < least; });
}

}  // namespace

LocatedGroups locateGroups(const std::vector<u64>& heavyParts, const GroupSearch& search) {
    const StreamPlan& plan = search.plan;
    Ranks& ranks = search.transport.ranks();
    const LinkRule rule = linkRuleFor(search.setup, plan.grids.parts);
    LocatedGroups located{rule.lattice, {}};
    LinkedSets own;
    std::vector<Task> tasks = firstTasks(heavyParts, plan.grids.parts, rule.lattice);
    for (int steps = kFirstSteps; !tasks.empty(); steps = std::min(steps + 1, kMostSteps)) {
        sortByCluster(tasks, rule.lattice);
        for (const Tasks window : windowsOf(tasks, steps, plan.workingBytes)) {
            located.linked += linkAround(window, steps, rule, search, own);
            keepContenders(own.groups, search.setup, plan.top);
        }
        tasks = gatherTasks(ranks, std::exchange(own.fragments, {}));
    }
    located.groups = gatherTasks(ranks, std::move(own.groups));
    keepContenders(located.groups, search.setup, plan.top);
    return located;
}

}  // namespace isohalo::BACKEND
