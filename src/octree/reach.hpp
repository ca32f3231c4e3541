// What lies within reach of balls.
#pragma once

#include <optional>

#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// kLanes neighbouring balls, laid out for one warp. A lane that is not used has a negative radius.
struct BallLeaf {
    u32 x[kLanes], y[kLanes], z[kLanes];
    float radiusSquared[kLanes];
    float least;  ///< narrowBalls() leaves every radius at least this
};

struct ReachView {
    PointsView centres;
    Index count;
    const float* radii;
    float least;

    [[nodiscard]] DEVICE float radiusSquared(Index i) const {
        return radii != nullptr && radii[i] > least ? radii[i] : least;
    }
};

/// Balls about points. Where `radii` is present, a ball's radius is the greater of its own and `least`.
struct Reach {
    Points centres;
    Buffer<float> radii;
    float least;
    int neighbours = 0;  ///< if above 0, a ball needs no point beyond `least` but this many nearest, and their ties

    [[nodiscard]] ReachView view() const { return {centres.view(), centres.count(), radii.data(), least}; }
};

Buffer<BallLeaf> packLeaves(const Reach& reach, const Buffer<Index>& leaves);

/// The tree's points, ascending, that lie in any of the balls.
Buffer<Index> pointsInBalls(const Tree& tree, const Buffer<BallLeaf>& balls);

/// Every point of a tree in every sphere, by sphere.
struct Enclosed {
    Buffer<Index> sphere, point;
};
/// Nothing where that, or a step towards it, would list over `most` pairs.
std::optional<Enclosed> pointsInSpheres(const Tree& tree, const Buffer<Sphere>& spheres, Index most);

}  // namespace isohalo::BACKEND
