#include "octree/regions.hpp"

#include "isohalo/error.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {
namespace {

/// Calls f(region) for the regions, but one, that a leaf's balls touch.
template <class Function>
DEVICE void forEachRegionOfLeaf(const ReachView& reach, Index leaf, const RegionsView& regions, Index leftOut,
                                Function f) {
    const Index first = leaf * kLanes;
    const Index end = first + kLanes < reach.count ? first + kLanes : reach.count;
    Point low = reach.centres[first], high = low;
    float widest = 0;
    for (Index i = first; i < end; ++i) {
        const Point at = reach.centres[i];
        low = {std::min(low.x, at.x), std::min(low.y, at.y), std::min(low.z, at.z)};
        high = {std::max(high.x, at.x), std::max(high.y, at.y), std::max(high.z, at.z)};
        widest = std::max(widest, reach.radiusSquared(i));
    }
    const Interval x = intervalOf(low.x, high.x), y = intervalOf(low.y, high.y), z = intervalOf(low.z, high.z);
    const Box all{{x.centre, y.centre, z.centre}, {x.half, y.half, z.half}};
    regions.forEachNear(all, widest, [&](Index region, const Box& cell) {
        if (region == leftOut) return true;
        for (Index i = first; i < end; ++i) {
            if (gapSquared({reach.centres[i], {}}, cell, regions.aspect) > reach.radiusSquared(i)) continue;
            f(region);
            return true;
        }
        return false;
    });
}

}  // namespace

Regions::Regions(std::vector<u64> splitters, Aspect aspect) : hostSplitters_(std::move(splitters)), aspect_(aspect) {
    if (hostSplitters_.empty()) return;
    hostChildren_ = childrenAlongCurve();
    children_ = upload(hostChildren_);
    splitters_ = upload(hostSplitters_);
}

Touches regionsTouched(const Reach& reach, const Regions& regions, Index leftOut) {
    const Index leaves = leavesFor(reach.centres.count());
    const ReachView balls = reach.view();
    const RegionsView view = regions.view();
    const Buffer<u8> touchesAny(leaves);
    const Buffer<u64> first = tabulate<u64>(leaves + 1, [=, flag = touchesAny.data()] DEVICE(Index leaf) {
        u64 count = 0;
        if (leaf == leaves) return count;
        forEachRegionOfLeaf(balls, leaf, view, leftOut, [&](Index /*region*/) { ++count; });
        flag[leaf] = count > 0 ? 1 : 0;
        return count;
    });
    exclusiveScan(first);
    const u64 total = downloadOne(first, leaves);
    if (total >= u64{1} << 31) throw OutOfMemory("a step has over 2^31 items; use more ranks, or a smaller --memory");
    Touches touches{Buffer<Index>(total), Buffer<u32>(total), selectFlagged(touchesAny)};
    forEach(touches.touchingLeaves.size(),
            [=, chosen = touches.touchingLeaves.data(), start = first.data(), leaf = touches.leaf.data(),
             region = touches.region.data()] DEVICE(Index i) {
                u64 place = start[chosen[i]];
                forEachRegionOfLeaf(balls, chosen[i], view, leftOut, [&](Index touched) {
                    leaf[place] = chosen[i];
                    region[place++] = touched;
                });
            });
    return touches;
}

}  // namespace isohalo::BACKEND
