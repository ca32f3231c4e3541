#include "binding/gravity_tree.hpp"

#include <algorithm>

#include "binding/tile.hpp"
#include "core/assert.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {
namespace {

/// This many levels leave 22 bits of a key for the sets, of which each has over 1000 bodies.
constexpr int kTreeLevels = 14;
constexpr int kCurveBits = 3 * kTreeLevels;
constexpr Index kBodiesPerLeaf = 32;
/// Only a cell of the last level can be a larger leaf. It counts as one point, or bodies in one place would cost N^2.
constexpr Index kCrowdedLeaf = 256;
/// Up to this many leavers, a tree of them saves nothing.
constexpr Index kFewLeavers = 256;
constexpr float kNoMass = 1e-30F;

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

Buffer<BoundingCubes::Cube> cubesAbout(const Bodies& bodies, const BodySource::View source) {
    return reduceSegments<Bounds, BoundingCubes::Cube>(
        bodies.sets,
        [source, entry = bodies.entry.data()] DEVICE(Index set, Index i) {
            const Body own = source.body(set, entry[i]);
            return Bounds{{own.x, own.y, own.z}, {own.x, own.y, own.z}};
        },
        [] DEVICE(const Bounds& box) {
            float side = 1;
            for (int axis = 0; axis < 3; ++axis) side = fmaxf(side, box.high[axis] - box.low[axis]);
            return BoundingCubes::Cube{{box.low[0], box.low[1], box.low[2]},
                                       static_cast<float>((1 << kTreeLevels) - 1) / side};
        });
}

DEVICE inline u64 keyOf(const std::uint16_t* curve, Index set, const Body& body, const BoundingCubes::Cube& cube) {
    const auto cell = [&](float x, int axis) {
        return static_cast<u32>((x - cube.low[axis]) * cube.perLength) << (32 - kTreeLevels);
    };
    const u64 place = hilbertKey(curve, {cell(body.x, 0), cell(body.y, 1), cell(body.z, 2)}, 1) >> (64 - kCurveBits);
    return u64{set} << kCurveBits | place;
}

void sortEntries(Bodies& bodies, const BodySource::View source, const std::uint16_t* curve,
                 const BoundingCubes::Cube* cubes) {
    Buffer<u64> keys(bodies.entry.size());
    forEachItem(bodies.sets, [=, entry = bodies.entry.data(), key = keys.data()] DEVICE(Index set, Index i) {
        key[i] = keyOf(curve, set, source.body(set, entry[i]), cubes[set]);
    });
    sortPairs(keys, bodies.entry, kCurveBits + bitsFor(bodies.sets.count() - 1));
}

/// The deepest level at which two keys are in one cell: 0 is a root, and -1 means different sets.
DEVICE inline int sharedLevel(u64 a, u64 b) {
    if ((a ^ b) >> kCurveBits != 0) return -1;
    return (kCurveBits - bitWidth(a ^ b)) / 3;
}

struct alignas(16) CellLinks {
    float nearSquared;  ///< a body this near, in softened square distance, must open the cell
    Index next;
    Index first, end;  ///< the cell's bodies
};

struct Cell {
    Body centre;
    CellLinks links;
    Quadrupole moments;
};

struct GravityTree {
    Buffer<Index> firstCell;  ///< for each body and one more: how many cells begin before it
    Buffer<Cell> cells;
    Buffer<u8> pass;  ///< when a cell is weighed: at its level, but any leaf at the last
};

DEVICE inline int topLevelAt(const u64* key, Index i) { return i == 0 ? 0 : sharedLevel(key[i - 1], key[i]) + 1; }

/// A cell is split if it holds some body and the one kBodiesPerLeaf later, so each body can tell what begins at it.
Buffer<Index> countCells(const Buffer<u64>& keys) {
    const Index count = keys.count();
    // For the run of bodies that ends at i: how many levels of cells it splits.
    const Buffer<u8> splitLevels = tabulate<u8>(count + kBodiesPerLeaf, [key = keys.data(), count] DEVICE(Index i) {
        const int levels = i >= kBodiesPerLeaf && i < count ? sharedLevel(key[i - kBodiesPerLeaf], key[i]) + 1 : 0;
        return static_cast<u8>(levels < kTreeLevels ? levels : kTreeLevels);
    });
    Buffer<Index> cells =
        tabulate<Index>(count + 1, [key = keys.data(), split = splitLevels.data(), count] DEVICE(Index i) {
            if (i == count) return 0;
            const int top = topLevelAt(key, i);
            const u8* runs = split + i;
            u8 splitAround = 0;
            for (Index k = 0; k < kBodiesPerLeaf; ++k) splitAround = runs[k] > splitAround ? runs[k] : splitAround;
            if (splitAround < top) return 0;
            return runs[kBodiesPerLeaf] > top ? runs[kBodiesPerLeaf] - top + 1 : 1;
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
    ISOHALO_ASSERT(std::ranges::is_sorted(download(keys)));
    GravityTree tree{countCells(keys), {}, {}};
    const Index count = keys.count();
    tree.cells = Buffer<Cell>(downloadOne(tree.firstCell, count));
    tree.pass = Buffer<u8>(tree.cells.size());
    forEach(count, [key = keys.data(), firstCell = tree.firstCell.data(), cells = tree.cells.data(),
                    pass = tree.pass.data(), count] DEVICE(Index i) {
        Index end = i + 1;
        for (Index cell = firstCell[i + 1]; cell-- > firstCell[i];) {
            const int level = topLevelAt(key, i) + static_cast<int>(cell - firstCell[i]);
            end = endOfCell(key, count, end - 1, level);
            cells[cell].links = {0, firstCell[end], i, end};
            pass[cell] = static_cast<u8>(firstCell[end] == cell + 1 ? kTreeLevels : level);
        }
    });
    return tree;
}

/// Weighs a cell from its bodies or its children. The radius that subtends the opening angle is midway between the
/// rms and the greatest distance of its bodies from their centre.
struct CellWeigher {
    const Body* bodies;
    Cell* cells;
    float perAngle, softening2;
    bool skipsMassless;

    template <class Function>
    DEVICE void forEachPart(Index cell, const CellLinks& links, Function f) const {
        if (links.next == cell + 1) {
            for (Index i = links.first; i < links.end; ++i) f(bodies[i], Quadrupole{});
        } else {
            for (Index child = cell + 1; child < links.next; child = cells[child].links.next) {
                f(cells[child].centre, cells[child].moments);
            }
        }
    }

    [[nodiscard]] DEVICE Body centreOf(Index cell, const CellLinks& links) const {
        const Body origin = bodies[links.first];
        Body sum{0, 0, 0, 0};
        forEachPart(cell, links, [&](const Body part, const Quadrupole& /*moments*/) {
            sum = {sum.x + part.mass * (part.x - origin.x), sum.y + part.mass * (part.y - origin.y),
                   sum.z + part.mass * (part.z - origin.z), sum.mass + part.mass};
        });
        const float share = sum.mass > kNoMass ? 1 / sum.mass : 0;
        return {origin.x + sum.x * share, origin.y + sum.y * share, origin.z + sum.z * share, sum.mass};
    }

    DEVICE void operator()(Index cell) const {
        const CellLinks links = cells[cell].links;
        const Body centre = centreOf(cell, links);
        Quadrupole sum;
        forEachPart(cell, links, [&](const Body part, const Quadrupole moments) {
            const float x = part.x - centre.x;
            const float y = part.y - centre.y;
            const float z = part.z - centre.z;
            const float weight = 1.5F * part.mass;
            sum.xx += moments.xx + weight * x * x;
            sum.yy += moments.yy + weight * y * y;
            sum.zz += moments.zz + weight * z * z;
            sum.xy += moments.xy + 2 * weight * x * y;
            sum.xz += moments.xz + 2 * weight * x * z;
            sum.yz += moments.yz + 2 * weight * y * z;
            const float reach = sqrtf(x * x + y * y + z * z) + moments.reach;
            sum.reach = reach > sum.reach ? reach : sum.reach;
        });
        sum.isotropic = -(sum.xx + sum.yy + sum.zz) / 3;
        const float rms = centre.mass > kNoMass ? sqrtf(-2 * sum.isotropic / centre.mass) : 0;
        // At any angle a body opens the cells that hold it, or it would feel itself.
        const float near = fmaxf((rms + sum.reach) / 2 * perAngle, sum.reach);
        const float nearSquared = skipsMassless && centre.mass == 0 ? 0.0F : (near * near + softening2) * 1.0001F;
        cells[cell] = {centre, {nearSquared, links.next, links.first, links.end}, sum};
    }
};

/// The bodies, of which only those with this softening keep their mass.
Buffer<Body> withSoftening(const Buffer<Body>& bodies, const Buffer<Index>& entries, const BodySource& source,
                           float softening2) {
    if (source.softenings().size() == 1) return bodies;
    return tabulate<Body>(bodies.size(), [softening2, own = source.ownSoftening(), body = bodies.data(),
                                          entry = entries.data()] DEVICE(Index i) {
        return Body{body[i].x, body[i].y, body[i].z, own(entry[i]) == softening2 ? body[i].mass : 0.0F};
    });
}

/// What each body takes with sources of one softening.
struct PairSoftening {
    DEVICE float operator()(Index i) const {
        return own.type != nullptr ? largerOf(own(entry[i]), ofSources) : ofSources;
    }

    OwnSoftening own;
    const Index* entry;
    float ofSources;
};

void weighCells(const GravityTree& tree, const Buffer<Body>& bodies, const PairSoftening& softening,
                const Physics& physics) {
    const auto perAngle = static_cast<float>(1 / std::max(physics.theta, 1e-9));
    const CellWeigher weigh{bodies.data(), tree.cells.data(), perAngle, softening.ofSources,
                            softening.own.type != nullptr};
    for (int pass = kTreeLevels; pass >= 0; --pass) {
        forEach(tree.cells.size(), [weigh, passOf = tree.pass.data(), pass] DEVICE(Index cell) {
            if (passOf[cell] == pass) weigh(cell);
        });
    }
}

/// Adds a tree's potential to a tile, opening each cell that any of its bodies must open.
/// Leaves that follow each other are summed as one run.
/// `sources` are the tree's bodies, or null if they are the tile's own array.
DEVICE inline void walkCells(Tile& tile, const Cell* cells, Index root, const Body* sources) {
    const auto addRun = [&](Index first, Index end) {
        sources != nullptr ? tile.addOthers(sources, first, end) : tile.addRun(first, end);
    };
    Index runFirst = 0;
    Index runEnd = 0;
    const Index last = cells[root].links.next;
    for (Index at = root; at < last;) {
        const Body centre = cells[at].centre;
        const CellLinks links = cells[at++].links;
        if (tile.addIfFar(centre, cells[at - 1].moments, links.nearSquared)) {
            at = links.next;
        } else if (links.next == at) {
            if (links.end - links.first > kCrowdedLeaf) {
                tile.addMonopole(centre, links.first, sources != nullptr ? links.first : links.end);
                continue;
            }
            if (links.first != runEnd) {
                addRun(runFirst, runEnd);
                runFirst = links.first;
            }
            runEnd = links.end;
        }
    }
    addRun(runFirst, runEnd);
}

}  // namespace

BoundingCubes::BoundingCubes(Bodies& bodies, const BodySource& source)
    : curve_(hilbertTable()), cubes_(cubesAbout(bodies, source.view())) {
    sortEntries(bodies, source.view(), curve_.data(), cubes_.data());
}

Buffer<u64> BoundingCubes::keysOf(const Segments& sets, const Buffer<Body>& bodies, const u8* wanted) const {
    Buffer<u64> keys(bodies.size());
    forEachItem(sets, [wanted, body = bodies.data(), cube = cubes_.data(), curve = curve_.data(),
                       key = keys.data()] DEVICE(Index set, Index i) {
        key[i] = wanted == nullptr || wanted[set] != 0 ? keyOf(curve, set, body[i], cube[set]) : u64{set} << kCurveBits;
    });
    return keys;
}

void sumPotentialsByTree(Bodies& bodies, const BodySource& source, const BoundingCubes& cubes,
                         const std::vector<u8>& wanted, const Physics& physics) {
    if (std::count(wanted.begin(), wanted.end(), 1) == 0) return;
    const Buffer<u8> flags = upload(wanted);
    const GravityTree tree = linkCells(cubes.keysOf(bodies.sets, bodies.body, flags.data()));
    if (bodies.minusPotential.empty()) bodies.minusPotential = Buffer<float>(bodies.body.size());
    for (const float softening2 : source.softenings()) {
        const Buffer<Body> sources = withSoftening(bodies.body, bodies.entry, source, softening2);
        const PairSoftening softening{source.ownSoftening(), bodies.entry.data(), softening2};
        weighCells(tree, sources, softening, physics);
        forEachTile(bodies.sets, [softening, body = sources.data(), minusPotential = bodies.minusPotential.data(),
                                  start = bodies.sets.start(), cells = tree.cells.data(),
                                  firstCell = tree.firstCell.data(), isWanted = flags.data(),
                                  isFirst = softening2 == source.softenings().front()] DEVICE(Chunk place) {
            if (isWanted[place.segment] == 0) return;
            Tile tile(body, place, softening);
            walkCells(tile, cells, firstCell[start[place.segment]], nullptr);
            tile.finish([&](auto i, float sum) { minusPotential[i] = isFirst ? sum : minusPotential[i] + sum; });
        });
    }
}

void subtractFromPotentials(const Bodies& bodies, const BodySource& source, const Leavers& leavers,
                            const BoundingCubes& cubes, const Physics& physics) {
    if (leavers.body.empty()) return;
    const auto areMany = [](Index first, Index end) { return end - first > kFewLeavers; };
    const bool needsTree =
        std::adjacent_find(leavers.start.begin(), leavers.start.end(), areMany) != leavers.start.end();
    const GravityTree tree = needsTree ? linkCells(cubes.keysOf(Segments(leavers.start), leavers.body)) : GravityTree{};
    const Buffer<Index> starts = upload(leavers.start);
    for (const float softening2 : source.softenings()) {
        const Buffer<Body> sources = withSoftening(leavers.body, leavers.entry, source, softening2);
        const PairSoftening softening{source.ownSoftening(), bodies.entry.data(), softening2};
        if (needsTree) weighCells(tree, sources, softening, physics);
        forEachTile(bodies.sets, [softening, body = bodies.body.data(), minusPotential = bodies.minusPotential.data(),
                                  gone = sources.data(), start = starts.data(), cells = tree.cells.data(),
                                  firstCell = tree.firstCell.data()] DEVICE(Chunk place) {
            const Index first = start[place.segment];
            const Index end = start[place.segment + 1];
            Tile tile(body, place, softening);
            if (end - first > kFewLeavers) {
                walkCells(tile, cells, firstCell[first], gone);
            } else {
                tile.addOthers(gone, first, end);
            }
            tile.finish([&](auto i, float sum) { minusPotential[i] -= sum; });
        });
    }
}

}  // namespace isohalo::BACKEND
