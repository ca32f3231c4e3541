// A periodic volume cut into equal boxes. A box's key is its three indices side by side, so keys order boxes by x, then
// y, then z, and the top bit of a key is never set. Open data lies in a cube so large that nothing wraps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "core/portable.hpp"
#include "core/sides.hpp"

namespace isohalo {

struct Lattice {
    static constexpr u32 kMostPerSide = u32{1} << 21;

    std::array<double, 3> origin{};
    Sides sides{1, 1, 1};                  ///< of the whole volume
    std::array<double, 3> scale{1, 1, 1};  ///< boxes per length
    std::array<u32, 3> perSide{1, 1, 1};
    int axisBits = 1;

    static Lattice of(const std::array<double, 3>& origin, const Sides& sides, const std::array<u32, 3>& perSide) {
        int bits = 1;
        while ((u32{1} << bits) < std::max({perSide[0], perSide[1], perSide[2]})) ++bits;
        return {origin, sides, {perSide[0] / sides[0], perSide[1] / sides[1], perSide[2] / sides[2]}, perSide, bits};
    }

    [[nodiscard]] int keyBits() const { return 3 * axisBits; }
    [[nodiscard]] double spacing(int axis) const { return sides[axis] / perSide[axis]; }

    [[nodiscard]] HOST_DEVICE u32 indexAt(int axis, double position) const {
        const double boxes = (position - origin[axis]) * scale[axis];
        return boxes >= 0 && boxes < perSide[axis] ? static_cast<u32>(boxes) : wrappedIndex(boxes, perSide[axis]);
    }

    [[nodiscard, gnu::cold]] HOST_DEVICE static u32 wrappedIndex(double boxes, u32 count) {
        const double wrapped = fmod(floor(boxes), static_cast<double>(count));
        if (wrapped < 0) return static_cast<u32>(wrapped + count);
        return wrapped > 0 ? static_cast<u32>(wrapped) : 0;  // NaN where the product overflowed
    }

    [[nodiscard]] HOST_DEVICE u64 key(u32 x, u32 y, u32 z) const { return (u64{x} << axisBits | y) << axisBits | z; }
    [[nodiscard]] HOST_DEVICE u64 keyAt(const double* xyz) const {
        return key(indexAt(0, xyz[0]), indexAt(1, xyz[1]), indexAt(2, xyz[2]));
    }
    /// As keyAt(), but with the top bit set where the position must be wrapped. With no branch, loops vectorise.
    [[nodiscard]] HOST_DEVICE u64 keyUnlessAstray(double x, double y, double z) const {
        u64 inside = ~u64{0};
        const auto index = [&](int axis, double position) {
            // As integers, doubles from 0 up keep their order, and the negative ones come after them.
            const auto boxes = bitCast<u64>((position - origin[axis]) * scale[axis]);
            inside &= boxes < bitCast<u64>(static_cast<double>(static_cast<i32>(perSide[axis]))) ? ~u64{0} : 0;
            return static_cast<u32>(static_cast<i32>(bitCast<double>(boxes & inside)));
        };
        const u64 box = key(index(0, x), index(1, y), index(2, z));
        return box | ~inside;
    }
    [[nodiscard]] HOST_DEVICE u32 indexOf(u64 box, int axis) const {
        return static_cast<u32>(box >> (2 - axis) * axisBits) & ((u32{1} << axisBits) - 1);
    }

    /// The box one step (-1, 0 or 1) along an axis.
    [[nodiscard]] HOST_DEVICE u64 neighbour(u64 box, int axis, int step) const {
        const u32 from = indexOf(box, axis);
        u32 to = from + step;
        const u32 count = axis == 0 ? perSide[0] : axis == 1 ? perSide[1] : perSide[2];
        if (to >= count) to = step < 0 ? count - 1 : 0;
        return box ^ u64 { from ^ to } << (2 - axis) * axisBits;
    }

    /// Visits the boxes within `steps` along each axis; in a small lattice, some of them twice.
    template <class Visit>
    void forEachBoxAround(u64 box, int steps, Visit visit) const {
        const auto moved = [&](int axis, int by) {
            const i64 count = perSide[axis];
            const i64 index = i64{indexOf(box, axis)} + by;
            return static_cast<u32>(index >= 0 && index < count ? index : (index + steps * count) % count);
        };
        for (int x = -steps; x <= steps; ++x) {
            for (int y = -steps; y <= steps; ++y) {
                for (int z = -steps; z <= steps; ++z) visit(key(moved(0, x), moved(1, y), moved(2, z)));
            }
        }
    }

    /// The coordinate that lies `boxes` past the box's lower corner.
    [[nodiscard]] HOST_DEVICE double coordinate(u64 box, int axis, double boxes) const {
        const double index = indexOf(box, axis) + boxes;
        return origin[axis] + (index < perSide[axis] ? index : index - perSide[axis]) / scale[axis];
    }
};

/// The grids of cells. Particles are counted in *parts*: half cells where the grids are shifted, else the cells
/// themselves. A cell of any of the eight grids is eight parts, so one sketch serves them all. A cell goes by the key
/// of its lowest part, whose odd indices tell its grid.
struct CellGrids {
    Lattice parts;
    bool shifted = true;

    [[nodiscard]] HOST_DEVICE int gridCount() const { return shifted ? 8 : 1; }
    [[nodiscard]] HOST_DEVICE int partsPerSide() const { return shifted ? 2 : 1; }
    [[nodiscard]] HOST_DEVICE int partsPerCell() const { return gridCount(); }
    [[nodiscard]] Sides cellSides() const {
        return {partsPerSide() * parts.spacing(0), partsPerSide() * parts.spacing(1),
                partsPerSide() * parts.spacing(2)};
    }

    /// Bit `axis` of `grid` says whether that grid is shifted along that axis.
    [[nodiscard]] HOST_DEVICE u64 cellOf(u64 part, int grid) const {
        if (!shifted) return part;
        for (int axis = 0; axis < 3; ++axis) {
            part = parts.neighbour(part, axis, -static_cast<int>((parts.indexOf(part, axis) ^ grid >> axis) & 1));
        }
        return part;
    }

    /// Bit `axis` of `corner` says whether it is the cell's upper part along that axis.
    [[nodiscard]] HOST_DEVICE u64 partOf(u64 cell, int corner) const {
        for (int axis = 0; axis < 3; ++axis) cell = parts.neighbour(cell, axis, corner >> axis & 1);
        return cell;
    }

    [[nodiscard]] HOST_DEVICE int gridOf(u64 cell) const {
        int grid = 0;
        for (int axis = 0; shifted && axis < 3; ++axis) grid |= static_cast<int>(parts.indexOf(cell, axis) & 1) << axis;
        return grid;
    }

    [[nodiscard]] double centre(u64 cell, int axis) const { return parts.coordinate(cell, axis, 0.5 * partsPerSide()); }
};

}  // namespace isohalo
