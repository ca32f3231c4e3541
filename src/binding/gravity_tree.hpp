// Barnes-Hut octrees over many sets at once, each in the cube that bounds its set.
// Bodies are in key order, so a cell owns a run of them. Cells are in preorder: a cell's first child follows it, and
// `next` skips all that is under it. So a walk needs no stack, and a leaf is a cell whose `next` follows it.
// Where softenings differ, a tree is weighed and walked once for each, with the masses of the other bodies left out.
#pragma once

#include "binding/bodies.hpp"

namespace isohalo::BACKEND {

/// The cube about each set as it was at the start. Bodies keep their order in it while others leave.
class BoundingCubes {
public:
    /// Finds the cubes, and puts each set's entries in the order of its octree.
    BoundingCubes(Bodies& bodies, const BodySource& source);

    /// Keeps the cubes of these sets alone.
    void keep(const std::vector<Index>& sets) { cubes_ = gather(cubes_, upload(sets)); }

    /// The bodies' keys along the curve. A set that is not `wanted` gets one key for all, and so no real tree.
    [[nodiscard]] Buffer<u64> keysOf(const Segments& sets, const Buffer<Body>& bodies,
                                     const u8* wanted = nullptr) const;

    struct Cube {
        float low[3];
        float perLength;
    };

private:
    Buffer<std::uint16_t> curve_;
    Buffer<Cube> cubes_;
};

/// Sets the potentials in the sets that are flagged. Allocates them where they are absent.
void sumPotentialsByTree(Bodies& bodies, const BodySource& source, const BoundingCubes& cubes,
                         const std::vector<u8>& wanted, const Physics& physics);

/// Bodies that have left, still in order. Those of set s are [start[s], start[s + 1]).
struct Leavers {
    Buffer<Body> body;
    Buffer<Index> entry;  ///< only where softenings differ
    std::vector<Index> start;
};

/// Takes leavers out of the potentials: a few one by one, and many by a tree of their own.
void subtractFromPotentials(const Bodies& bodies, const BodySource& source, const Leavers& leavers,
                            const BoundingCubes& cubes, const Physics& physics);

}  // namespace isohalo::BACKEND
