#include "isoden/density.hpp"

#include "core/assert.hpp"

#define WARP_SOURCE "isoden/density.cpp"
#include "warp/program.hpp"
// Builds on the above.
#include "octree/walk.hpp"

WARP_BEGIN

/// Masses and velocities in steps. Either may be absent.
struct Weights {
    const u64* mass;
    const i32* velocity;

    DEVICE void addTo(Moments& sum, Index i) const {
        ++sum.count;
        if (mass != nullptr) sum.mass.add(mass[i]);
        if (velocity == nullptr) return;
        u64 speedSquared = 0;
        for (int axis = 0; axis < 3; ++axis) {
            const i64 component = velocity[std::size_t{i} * 3 + axis];
            sum.velocity[axis] += component;
            speedSquared += component * component;
        }
        sum.speedSquared.add(speedSquared);
    }
};

struct Finish {
    Weights weights;
    DensityRule rule;
    const float* radii;
    float* density;

    DEVICE void operator()(Index i, Neighbourhood all) const {
        Moments own;
        weights.addTo(own, i);
        if (radii[i] > 0) {
            all.inside -= own;
        } else {
            all.tied -= own;
        }
        density[i] = rule.of(all, radii[i], weights.mass == nullptr);
    }
};

struct NeighbourSum : Visitor {
    const TreeView& tree;
    Weights weights;
    Mask active;
    PerLane<Neighbourhood> sums;

    WARP_STEP void visit(Index leaf, const Mask& interested) {
        const Candidates others(tree, leaf, balls, interested);
        const Lanes<float> radiusSquared = balls.radiusSquared;
        Lanes<u32> within = 0, inside = 0;
        others.measure(others.near, balls.centre, laneBits(), [&](const Lanes<float>& distance, u32 bit) WARP_LAMBDA {
            within = select(distance <= radiusSquared, within | bit, within);
            inside = select(distance < radiusSquared, inside | bit, inside);
        });
        forEachLane(active & (within != 0), inside, within - inside, [&](int i, u32 nearer, u32 tied) WARP_LAMBDA {
            for (; nearer != 0; nearer &= nearer - 1) weights.addTo(sums[i].inside, leaf * kLanes + lowestBit(nearer));
            for (; tied != 0; tied &= tied - 1) weights.addTo(sums[i].tied, leaf * kLanes + lowestBit(tied));
        });
    }
};

struct SumNeighbours {
    static constexpr bool kIsWide = true;
    TreeView tree;
    const Index* leaves;
    Index owned;
    Finish finish;
    Neighbourhood* firstOfLeaf;

    WARP_INLINE void operator()(Index item) const {
        const Index leaf = leaves[item];
        const Balls balls(loadLeaf(tree.points, leaf), load(finish.radii + std::size_t{leaf} * kLanes), tree.aspect);
        NeighbourSum sum{{balls}, tree, finish.weights, lanesBefore(owned, leaf), {}};
        walk(tree, sum, sum.active);
        forEachLane(sum.active, [&](int i) WARP_LAMBDA {
            if (i == 0) firstOfLeaf[item] = sum.sums[i];
            finish(leaf * kLanes + i, sum.sums[i]);
        });
    }
};

/// In a heap of coincident points every one has all for neighbours, so only the heap's first leaf adds them up.
Buffer<Index> leavesToWalk(const Tree& tree, Index owned) {
    return selectWhere(leavesFor(owned), [boxes = tree.boxes.data(), aspect = tree.aspect] DEVICE(Index leaf) {
        if (leaf == 0) return true;
        const Box own = boxAt(boxes, leaf);
        const Box before = boxAt(boxes, leaf - 1);
        const u32 extent = own.half.x | own.half.y | own.half.z | before.half.x | before.half.y | before.half.z;
        return extent != 0 || distanceSquared(own.centre, before.centre, aspect) != 0;
    });
}

void sumNeighbours(const Tree& tree, Index owned, const Buffer<u64>& masses, const Buffer<i32>& velocities,
                   const DensityRule& rule, const float* radii, float* density) {
    const Finish finish{{masses.data(), velocities.data()}, rule, radii, density};
    const Buffer<Index> leaves = leavesToWalk(tree, owned);
    const Buffer<Neighbourhood> firstOfLeaf(leaves.size());
    forEachWarp(leaves.size(), SumNeighbours{tree.view(), leaves.data(), owned, finish, firstOfLeaf.data()});
    if (leaves.count() == leavesFor(owned)) return;
    forEach(owned, [finish, walked = leaves.data(), count = leaves.count(), sums = firstOfLeaf.data()] DEVICE(Index i) {
        const Index item = partitionPoint(0, count, [&](Index j) { return walked[j] <= i / kLanes; }) - 1;
        if (walked[item] != i / kLanes) finish(i, sums[item]);
    });
}

WARP_END

#if WARP_ONCE
namespace isohalo::BACKEND {

WARP_EXPORT(sumNeighbours);

Buffer<float> densities(const Tree& tree, const Buffer<float>& radii, const Buffer<double>& masses,
                        const Buffer<Velocity>& velocities, const DensityRule& rule) {
    ISOHALO_ASSERT((masses.empty() || masses.count() == tree.count()) &&
                   (!rule.phase() || velocities.count() == tree.count()));
    if (masses.empty() && !rule.phase()) {
        return tabulate<float>(radii.size(),
                               [rule, radius = radii.data()] DEVICE(Index i) { return rule.ofEqualMasses(radius[i]); });
    }
    const Buffer<u64> massSteps = tabulate<u64>(
        masses.size(), [rule, mass = masses.data()] DEVICE(Index i) { return rule.massInSteps(mass[i]); });
    const Buffer<i32> speedSteps = tabulate<i32>(
        rule.phase() ? 3 * velocities.size() : 0,
        [rule, speed = velocities.as<float>().data()] DEVICE(Index i) { return rule.speedInSteps(speed[i]); });
    Buffer<float> density(radii.size());
    WARP_DISPATCH(sumNeighbours)(tree, radii.count(), massSteps, speedSteps, rule, radii.data(), density.data());
    return density;
}

}  // namespace isohalo::BACKEND
#endif
