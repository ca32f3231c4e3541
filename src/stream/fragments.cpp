#include "stream/fragments.hpp"

#include "fof/friends.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {
namespace {

enum class Role : u8 { outside, margin, core };

/// Points in curve order.
struct LinkedPoints {
    Points points;
    Buffer<Index> boxes;
    Buffer<u64> inputIndices;
    Buffer<Index> roots;
};

LinkedPoints linkPoints(HostVector<KeptPoint> onHost, const LinkRule& rule) {
    const Index count = onHost.size();
    LinkedPoints linked{
        {Buffer<u32>(count), Buffer<u32>(count), Buffer<u32>(count)}, Buffer<Index>(count), Buffer<u64>(count), {}};
    {
        const Buffer<KeptPoint> kept = shareOrUpload(std::span(onHost));
        forEach(count,
                [from = kept.data(), x = linked.points.x.data(), y = linked.points.y.data(), z = linked.points.z.data(),
                 box = linked.boxes.data(), input = linked.inputIndices.data()] DEVICE(Index i) {
                    const KeptPoint one = from[i];
                    x[i] = one.point.x;
                    y[i] = one.point.y;
                    z[i] = one.point.z;
                    box[i] = one.box;
                    input[i] = one.inputIndex;
                });
        onHost = HostVector<KeptPoint>();
    }
    {
        const Buffer<Index> order = sortAlongCurve(linked.points);
        linked.boxes = gather(linked.boxes, order);
        linked.inputIndices = gather(linked.inputIndices, order);
    }
    linked.roots = linkFriends(buildTree(linked.points, rule.grid.aspect), count, rule.linkSquared);
    return linked;
}

/// What each box of the region is to the batch.
Buffer<Role> rolesOf(const Batch& batch, const Region& region) {
    std::vector<Role> roles(region.boxes().size(), Role::outside);
    for (const Index box : batch.boxes) roles[box] = Role::margin;
    for (const Index box : download(region.index().find(upload(boxesOf(batch.tasks))))) roles[box] = Role::core;
    return upload(roles);
}

/// The roots, ascending, of the sets that hold an anchor, or where there is none a point in the core.
Buffer<Index> wantedRoots(const LinkedPoints& linked, const Buffer<Role>& roles, Tasks tasks) {
    std::vector<u64> anchors;
    for (const Task& task : tasks) {
        if (task.anchor != Task::kAnyGroup) anchors.push_back(task.anchor);
    }
    const KeyIndex index(distinct(upload(anchors), 64));
    const Buffer<u8> isWanted = filled<u8>(linked.roots.size(), 0);
    forEach(isWanted.size(),
            [wantsAll = anchors.empty(), anchor = index.view(), role = roles.data(), box = linked.boxes.data(),
             input = linked.inputIndices.data(), root = linked.roots.data(), wanted = isWanted.data()] DEVICE(Index i) {
                if (role[box[i]] != Role::core || atomicLoad(wanted + root[i]) != 0) return;
                if (wantsAll || anchor.find(input[i]) != kNone) atomicStore(wanted + root[i], u8{1});
            });
    return selectFlagged(isWanted);
}

/// Each point's set, by the place of its root among `roots`; kNone for the others.
Buffer<Index> numberSets(const LinkedPoints& linked, const Buffer<Index>& roots) {
    const Buffer<Index> numbers = filled<Index>(linked.roots.size(), 0xff);
    scatter(sequence(roots.size()), roots, numbers);
    return gather(numbers, linked.roots);
}

Buffer<u64> anchorsOf(const LinkedPoints& linked, const Buffer<Index>& sets, Index setCount) {
    Buffer<u64> anchors = filled<u64>(setCount, 0xff);
    forEach(sets.size(),
            [set = sets.data(), input = linked.inputIndices.data(), least = anchors.data()] DEVICE(Index i) {
                if (set[i] != kNone && input[i] < atomicLoad(least + set[i])) fetchMin(least + set[i], input[i]);
            });
    return anchors;
}

/// A cube of the reach about a point meets at most two boxes along an axis, so its corners show them all.
Buffer<u8> flagNearEdge(const LinkedPoints& linked, const Buffer<Index>& sets, Index setCount, const Region& region,
                        const Buffer<Role>& roles, const LinkRule& rule) {
    Buffer<u8> flags = filled<u8>(setCount, 0);
    forEach(sets.size(), [at = linked.points.view(), box = linked.boxes.data(), set = sets.data(), role = roles.data(),
                          all = region.index().view(), grid = rule.grid, lattice = rule.lattice, reach = rule.reach,
                          flag = flags.data()] DEVICE(Index i) {
        if (set[i] == kNone || role[box[i]] == Role::core || atomicLoad(flag + set[i]) != 0) return;
        const Point point = at[i];
        const double position[3] = {grid.origin[0] + point.x / grid.axisScale[0],
                                    grid.origin[1] + point.y / grid.axisScale[1],
                                    grid.origin[2] + point.z / grid.axisScale[2]};
        u32 low[3];
        u32 high[3];
        int crossed = 0;
        for (int axis = 0; axis < 3; ++axis) {
            low[axis] = lattice.indexAt(axis, position[axis] - reach);
            high[axis] = lattice.indexAt(axis, position[axis] + reach);
            if (low[axis] != high[axis]) crossed |= 1 << axis;
        }
        for (int corner = 0; corner < 8; ++corner) {
            if ((corner & ~crossed) != 0) continue;
            const Index place =
                all.find(lattice.key((corner & 1) != 0 ? high[0] : low[0], (corner & 2) != 0 ? high[1] : low[1],
                                     (corner & 4) != 0 ? high[2] : low[2]));
            if (place == kNone || role[place] == Role::outside) atomicStore(flag + set[i], u8{1});
        }
    });
    return flags;
}

/// Each set's boxes, as the set's number above a box's place, ascending.
Keys boxesOfSets(const LinkedPoints& linked, const Buffer<Index>& sets, Index setCount) {
    const Index* set = sets.data();
    const Index* box = linked.boxes.data();
    // Neighbours along the curve mostly repeat a pair.
    const Buffer<Index> fresh = selectWhere(sets.size(), [set, box] DEVICE(Index i) {
        return set[i] != kNone && (i == 0 || set[i] != set[i - 1] || box[i] != box[i - 1]);
    });
    return distinct(tabulate<u64>(fresh.size(), [set, box, at = fresh.data()] DEVICE(
                                                    Index i) { return u64{set[at[i]]} << 32 | box[at[i]]; }),
                    32 + bitsFor(setCount));
}

}  // namespace

void linkBatch(const Batch& batch, HostVector<KeptPoint> kept, const Region& region, const LinkRule& rule,
               LinkedSets& found) {
    if (kept.empty()) return;
    const LinkedPoints linked = linkPoints(std::move(kept), rule);
    const Buffer<Role> roles = rolesOf(batch, region);
    const Buffer<Index> roots = wantedRoots(linked, roles, batch.tasks);
    if (roots.empty()) return;
    const Buffer<Index> sets = numberSets(linked, roots);
    const Buffer<u32> counted = filled<u32>(roots.size(), 0);
    countLabels(sets, counted);

    const std::vector<u32> sizes = download(counted);
    const std::vector<u64> anchors = download(anchorsOf(linked, sets, roots.count()));
    const std::vector<u8> isNearEdge = download(flagNearEdge(linked, sets, roots.count(), region, roles, rule));
    const Keys paired = boxesOfSets(linked, sets, roots.count());
    const std::vector<u64> pairs = download(paired);
    const std::vector<u64> keys =
        download(tabulate<u64>(paired.size(), [key = region.boxes().data(), both = paired.data()] DEVICE(Index i) {
            return key[static_cast<Index>(both[i])];
        }));
    auto pair = pairs.begin();
    for (Index set = 0; set < sizes.size(); ++set) {
        const auto first = pair;
        while (pair != pairs.end() && *pair >> 32 == set) ++pair;
        if (isNearEdge[set] == 0 && sizes[set] < rule.leastSize) continue;
        Task& task = (isNearEdge[set] != 0 ? found.fragments : found.groups).emplace_back();
        task.anchor = anchors[set];
        task.size = sizes[set];
        task.boxes.assign(keys.begin() + (first - pairs.begin()), keys.begin() + (pair - pairs.begin()));
    }
}

}  // namespace isohalo::BACKEND
