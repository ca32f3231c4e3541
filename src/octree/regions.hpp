// Ascending keys, the splitters, cut the curve into regions: region r has the points whose 64-bit keys are at least
// splitter r - 1, and under splitter r. So one word for each region tells exactly which of them a ball touches.
#pragma once

#include <vector>

#include "octree/reach.hpp"

namespace isohalo::BACKEND {

/// The squared distance between two boxes. It never exceeds the distanceSquared of a point of each.
HOST_DEVICE inline float gapSquared(const Box& a, const Box& b, Aspect aspect) {
    const auto gap = [](u32 from, u32 to, i64 halves) {
        const i64 apart = coordinateOffset(from, to);
        const i64 between = (apart < 0 ? -apart : apart) - halves;
        return between > 0 ? static_cast<u32>(between) : 0;
    };
    return distanceSquared(
        {},
        {gap(a.centre.x, b.centre.x, i64{a.half.x} + b.half.x), gap(a.centre.y, b.centre.y, i64{a.half.y} + b.half.y),
         gap(a.centre.z, b.centre.z, i64{a.half.z} + b.half.z)},
        aspect);
}

struct RegionsView {
    const u8* children;  ///< childrenAlongCurve()
    const u64* splitters;
    Index splitterCount;
    Aspect aspect;

    [[nodiscard]] HOST_DEVICE Index regionOf(u64 key) const {
        return partitionPoint(0, splitterCount, [&](Index i) { return splitters[i] <= key; });
    }

    /// Goes along the curve through the octree's cells that lie within `radiusSquared` of a box, and calls
    /// accept(region, cell) for the largest that belong to one region. A region that is accepted is not offered again.
    template <class Accept>
    HOST_DEVICE void forEachNear(const Box& box, float radiusSquared, Accept accept) const {
        constexpr int kLevels = 21;  // a cell of the last has two keys
        u8 state[kLevels] = {};
        Point corner{};
        Index accepted = kNone;
        u64 key = 0;
        for (int level = 1;;) {
            const int shift = 64 - 3 * level;
            const u32 child = children[u64{state[level - 1]} * 8 + (key >> shift & 7)];
            const u32 side = 1U << (32 - level), half = side / 2, above = 0 - 2 * side;
            corner = {(corner.x & above) + (child >> 2 & 1) * side, (corner.y & above) + (child >> 1 & 1) * side,
                      (corner.z & above) + (child & 1) * side};
            const Box cell{{corner.x + half, corner.y + half, corner.z + half}, {half, half, half}};
            const u64 lastKey = key + ((u64{1} << shift) - 1);
            if (gapSquared(box, cell, aspect) <= radiusSquared) {
                const Index region = regionOf(key);
                const bool isCut = region < splitterCount && splitters[region] <= lastKey;
                if (isCut && level < kLevels) {
                    state[level++] = static_cast<u8>(child >> 3);
                    continue;
                }
                if (region != accepted && accept(region, cell)) accepted = region;
                if (isCut && accept(regionOf(lastKey), cell)) accepted = regionOf(lastKey);
            }
            key = lastKey + 1;
            if (key == 0) return;
            while ((key >> (64 - 3 * level) & 7) == 0) --level;
        }
    }
};

/// The regions, for the host and for the back end.
class Regions {
public:
    Regions() = default;
    Regions(std::vector<u64> splitters, Aspect aspect);

    [[nodiscard]] RegionsView view() const {
        return {children_.data(), splitters_.data(), splitters_.count(), aspect_};
    }

    /// Calls f(region) on the host for each region, ascending, that a sphere touches.
    template <class Function>
    void forEachTouched(const Sphere& sphere, Function f) const {
        if (hostSplitters_.empty()) return f(0);
        const RegionsView onHost{hostChildren_.data(), hostSplitters_.data(), splitters_.count(), aspect_};
        const auto accept = [&](Index region, const Box& /*cell*/) {
            f(region);
            return true;
        };
        onHost.forEachNear({sphere.centre, {}}, sphere.radiusSquared, accept);
    }

private:
    std::vector<u8> hostChildren_;
    std::vector<u64> hostSplitters_;
    Buffer<u8> children_;
    Buffer<u64> splitters_;
    Aspect aspect_;
};

/// Each pair of a leaf of balls and a region that one of them touches, by leaf.
struct Touches {
    Buffer<Index> leaf;
    Buffer<u32> region;
    Buffer<Index> touchingLeaves;  ///< those in any pair, ascending
};

/// One region is left out.
Touches regionsTouched(const Reach& reach, const Regions& regions, Index leftOut);

}  // namespace isohalo::BACKEND
