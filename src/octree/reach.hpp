// What lies within reach of balls.
#pragma once

#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// kLanes neighbouring balls, laid out for one warp. A lane that is not used has a negative radius.
struct BallLeaf {
    u32 x[kLanes], y[kLanes], z[kLanes];
    float radiusSquared[kLanes];
};

/// Balls about points. Where `radii` is present, a ball's radius is the greater of its own and `least`.
struct Reach {
    Points centres;
    Buffer<float> radii;
    float least;
};

Buffer<BallLeaf> packLeaves(const Reach& reach, const Buffer<Index>& leaves);

/// Which leaves of balls touch which regions, each of kBoxesPerRegion leaves of a tree of boxes. Gives, ascending,
/// region * stride + leaf, with the stride a multiple of kLanes. One region is left out.
struct Touches {
    Buffer<Index> pairs;
    Index stride;
};
inline constexpr Index kBoxesPerRegion = 1024;
Touches regionsTouched(const Reach& reach, const Tree& regions, Index leftOut);

/// The tree's points, ascending, that lie in any of the balls.
Buffer<Index> pointsInBalls(const Tree& tree, const Buffer<BallLeaf>& balls);

/// Every point among the tree's first `count` in every sphere, by sphere.
struct Enclosed {
    Buffer<Index> sphere, point;
    bool overLimit = false;  ///< there are about `limit` or more, and none is listed
};
Enclosed pointsInSpheres(const Tree& tree, Index count, const Buffer<Sphere>& spheres, u64 limit = ~u64{0});

}  // namespace isohalo::BACKEND
