#include "binding/gravity_tree.hpp"

#include "binding/tile.hpp"

namespace isohalo::BACKEND {
namespace {

/// Leaves 22 bits of a key for the sets, of which each has over 1000 bodies.
constexpr int kTreeLevels = 14;
constexpr int kCurveBits = 3 * kTreeLevels;
constexpr Index kBodiesPerLeaf = 16;
/// Only a cell of the last level can be a larger leaf. It counts as one point, or bodies in one place would cost N^2.
constexpr Index kCrowdedLeaf = 256;

struct Bounds {
    float low[3] = {INFINITY, INFINITY, INFINITY};
    float high[3] = {-INFINITY, -INFINITY, -INFINITY};

    DEVICE static Bounds join(Bounds a, const Bounds& b) {
        for (int axis = 0; axis < 3; ++axis) {
            a.low[axis] = a.low[axis] < b.low[axis] ? a.low[axis] : b.low[axis];
            a.high[axis] = a.high[axis] > b.high[axis] ? a.high[axis] : b.high[axis];
        }
        return a;
    }
};

DEVICE inline u64 spreadToThirds(u64 bits) {
    bits = (bits | bits << 16) & 0x0000ff0000ffULL;
    bits = (bits | bits << 8) & 0x00f00f00f00fULL;
    bits = (bits | bits << 4) & 0x0c30c30c30c3ULL;
    return (bits | bits << 2) & 0x249249249249ULL;
}

DEVICE inline u64 placeOnCurve(const Body& body, const Bounds& bounds, float side) {
    const float perLength = static_cast<float>((1 << kTreeLevels) - 1) / side;
    return spreadToThirds(static_cast<u32>((body.x - bounds.low[0]) * perLength)) << 2 |
           spreadToThirds(static_cast<u32>((body.y - bounds.low[1]) * perLength)) << 1 |
           spreadToThirds(static_cast<u32>((body.z - bounds.low[2]) * perLength));
}

/// The deepest level at which two keys are in one cell: 0 is a root, and -1 means different sets.
DEVICE inline int sharedLevel(u64 a, u64 b) {
    if ((a ^ b) >> kCurveBits != 0) return -1;
#ifdef __CUDACC__
    const int differing = 64 - __clzll(static_cast<long long>(a ^ b));
#else
    const auto differing = static_cast<int>(std::bit_width(a ^ b));
#endif
    return (kCurveBits - differing) / 3;
}

struct alignas(16) CellLinks {
    float nearSquared;  ///< a body this near, in softened square distance, must open the cell
    Index next;
    Index first, end;  ///< its bodies
};

struct Cell {
    Body centre;
    CellLinks links;
};

struct GravityTree {
    Buffer<Index> firstCell;  ///< for each body and one more: how many cells begin before it
    Buffer<Cell> cells;
    Buffer<u8> level;
};

DEVICE inline int topLevelAt(const u64* key, Index i) { return i == 0 ? 0 : sharedLevel(key[i - 1], key[i]) + 1; }

/// A cell is split if it holds some body and the one kBodiesPerLeaf later, so each body can tell what begins at it.
Buffer<Index> countCells(const Buffer<u64>& keys) {
    const Index count = keys.count();
    const Buffer<u8> splitLevels = tabulate<u8>(count, [key = keys.data(), count] DEVICE(Index i) {
        const int levels = i + kBodiesPerLeaf < count ? sharedLevel(key[i], key[i + kBodiesPerLeaf]) + 1 : 0;
        return static_cast<u8>(levels < kTreeLevels ? levels : kTreeLevels);
    });
    Buffer<Index> cells =
        tabulate<Index>(count + 1, [key = keys.data(), split = splitLevels.data(), count] DEVICE(Index i) {
            if (i == count) return 0;
            const int top = topLevelAt(key, i);
            bool parentIsSplit = top == 0;
            for (Index j = i > kBodiesPerLeaf ? i - kBodiesPerLeaf : 0; j < i; ++j) parentIsSplit |= split[j] >= top;
            if (!parentIsSplit) return 0;
            return split[i] > top ? split[i] - top + 1 : 1;
        });
    exclusiveScan(cells);
    return cells;
}

/// The end of the cell of this level that begins at `first`, given a body known to be in it.
DEVICE inline Index endOfCell(const u64* key, Index count, Index inside, int level) {
    const int shift = 3 * (kTreeLevels - level);
    const u64 prefix = key[inside] >> shift;
    const auto isInside = [&](Index i) { return key[i] >> shift == prefix; };
    Index step = 4;
    for (; step < count - inside && isInside(inside + step); step *= 2) inside += step;
    return partitionPoint(inside + 1, step < count - inside ? inside + step : count, isInside);
}

GravityTree linkCells(const Buffer<u64>& keys) {
    GravityTree tree{countCells(keys), {}, {}};
    const Index count = keys.count();
    tree.cells = Buffer<Cell>(downloadOne(tree.firstCell, count));
    tree.level = Buffer<u8>(tree.cells.size());
    forEach(count, [key = keys.data(), firstCell = tree.firstCell.data(), cells = tree.cells.data(),
                    levels = tree.level.data(), count] DEVICE(Index i) {
        Index end = i + 1;
        for (Index cell = firstCell[i + 1]; cell-- > firstCell[i];) {
            const int level = topLevelAt(key, i) + static_cast<int>(cell - firstCell[i]);
            end = endOfCell(key, count, end - 1, level);
            cells[cell].links = {0, firstCell[end], i, end};
            levels[cell] = static_cast<u8>(level);
        }
    });
    return tree;
}

/// Weighs a cell from its bodies or its children, and finds how far its bodies can be from its centre.
struct CellWeigher {
    const Body* bodies;
    Cell* cells;
    float* reach;

    template <class Function>
    DEVICE void forEachPart(Index cell, const CellLinks& links, Function f) const {
        if (links.next == cell + 1) {
            for (Index i = links.first; i < links.end; ++i) f(bodies[i], 0.0F);
        } else {
            for (Index child = cell + 1; child < links.next; child = cells[child].links.next) {
                f(cells[child].centre, reach[child]);
            }
        }
    }

    DEVICE void operator()(Index cell) const {
        const CellLinks links = cells[cell].links;
        const Body origin = bodies[links.first];
        Body sum{0, 0, 0, 0};
        forEachPart(cell, links, [&](const Body part, float /*reach*/) {
            sum = {sum.x + part.mass * (part.x - origin.x), sum.y + part.mass * (part.y - origin.y),
                   sum.z + part.mass * (part.z - origin.z), sum.mass + part.mass};
        });
        const float share = sum.mass > 1e-30F ? 1 / sum.mass : 0;
        const Body centre{origin.x + sum.x * share, origin.y + sum.y * share, origin.z + sum.z * share, sum.mass};
        float farthest = 0;
        forEachPart(cell, links, [&](const Body part, float partReach) {
            const float dx = part.x - centre.x;
            const float dy = part.y - centre.y;
            const float dz = part.z - centre.z;
            const float distance = sqrtf(dx * dx + dy * dy + dz * dz) + partReach;
            farthest = distance > farthest ? distance : farthest;
        });
        cells[cell].centre = centre;
        reach[cell] = farthest;
    }
};

void weighCells(const GravityTree& tree, const Bodies& bodies, const TreeOrder& order, const Physics& physics) {
    const Buffer<float> reach(tree.cells.size());
    const CellWeigher weigh{bodies.body.data(), tree.cells.data(), reach.data()};
    // All leaves go in the first pass, which is the last level's.
    for (int level = kTreeLevels; level >= 0; --level) {
        forEach(tree.cells.size(), [weigh, levels = tree.level.data(), level] DEVICE(Index cell) {
            if (level < kTreeLevels && levels[cell] != level) return;
            if ((weigh.cells[cell].links.next == cell + 1) == (level == kTreeLevels)) weigh(cell);
        });
    }
    forEach(tree.cells.size(), [weigh, levels = tree.level.data(), key = order.key.data(), side = order.side.data(),
                                perAngle = static_cast<float>(1 / physics.theta),
                                softening2 = softeningSquared(physics)] DEVICE(Index cell) {
        CellLinks& links = weigh.cells[cell].links;
        const float byAngle = side[key[links.first] >> kCurveBits] / static_cast<float>(1 << levels[cell]) * perAngle;
        // At any angle a body opens the cells that hold it, or it would feel itself.
        const float radius = byAngle > weigh.reach[cell] ? byAngle : weigh.reach[cell];
        links.nearSquared = (radius * radius + softening2) * 1.0001F;
    });
}

/// Opens what any of the tile's bodies must open. Leaves that follow each other are summed as one run.
DEVICE inline void walkCells(Tile& tile, const Cell* cells, Index root) {
    Index runFirst = 0;
    Index runEnd = 0;
    const Index last = cells[root].links.next;
    for (Index at = root; at < last;) {
        const Cell cell = cells[at++];
        if (tile.addIfFar(cell.centre, cell.links.nearSquared)) {
            at = cell.links.next;
        } else if (cell.links.next == at) {
            if (cell.links.end - cell.links.first > kCrowdedLeaf) {
                tile.addLump(cell.centre, cell.links.first, cell.links.end);
                continue;
            }
            if (cell.links.first != runEnd) {
                tile.addRun(runFirst, runEnd);
                runFirst = cell.links.first;
            }
            runEnd = cell.links.end;
        }
    }
    tile.addRun(runFirst, runEnd);
}

}  // namespace

TreeOrder sortForTree(Bodies& bodies) {
    const Buffer<Bounds> bounds =
        reduceSegments<Bounds>(bodies.sets, [body = bodies.body.data()] DEVICE(Index, Index i) {
            const Body own = body[i];
            return Bounds{{own.x, own.y, own.z}, {own.x, own.y, own.z}};
        });
    TreeOrder order{Buffer<u64>(bodies.body.size()), {}};
    order.side = tabulate<float>(bounds.size(), [box = bounds.data()] DEVICE(Index set) {
        float side = 1;
        for (int axis = 0; axis < 3; ++axis) side = fmaxf(side, box[set].high[axis] - box[set].low[axis]);
        return side;
    });
    forEachItem(bodies.sets, [body = bodies.body.data(), box = bounds.data(), side = order.side.data(),
                              key = order.key.data()] DEVICE(Index set, Index i) {
        key[i] = u64{set} << kCurveBits | placeOnCurve(body[i], box[set], side[set]);
    });
    Buffer<Index> sorted = sequence(order.key.size());
    sortPairs(order.key, sorted, kCurveBits + bitsFor(bodies.sets.count() - 1));
    bodies.entry = gather(bodies.entry, sorted);
    bodies.body = gather(bodies.body, sorted);
    bodies.motion = gather(bodies.motion, sorted);
    return order;
}

void sumDepthsByTree(const Bodies& bodies, const TreeOrder& order, const Buffer<u8>& wanted, const Physics& physics) {
    const GravityTree tree = linkCells(order.key);
    weighCells(tree, bodies, order, physics);
    forEachTile(bodies.sets, [body = bodies.body.data(), depth = bodies.depth.data(), start = bodies.sets.start(),
                              cells = tree.cells.data(), firstCell = tree.firstCell.data(), isWanted = wanted.data(),
                              softening2 = softeningSquared(physics)] DEVICE(Stretch place) {
        if (isWanted[place.segment] == 0) return;
        Tile tile(body, place, softening2);
        walkCells(tile, cells, firstCell[start[place.segment]]);
        tile.finish([&](auto i, float sum) { depth[i] = sum; });
    });
}

}  // namespace isohalo::BACKEND
