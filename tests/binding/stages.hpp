// The stages of src/halos on host arrays, for each back end.
#pragma once

#include <array>
#include <vector>

#include "properties/columns.hpp"

namespace isohalo::test {

/// Whole groups, as in Members and Branches.
struct Sample {
    Physics physics;
    std::vector<u32> x, y, z;
    std::vector<u64> id;
    std::vector<std::array<float, 3>> velocity;
    std::vector<double> mass;
    std::vector<u8> type;
    std::vector<Index> groupStart{0};
    std::vector<Index> node;
    std::vector<u8> isPeak;
    std::vector<Index> firstNode, lastNode;

    [[nodiscard]] Index count() const { return static_cast<Index>(id.size()); }
    [[nodiscard]] Point point(Index i) const { return {x[i], y[i], z[i]}; }
    [[nodiscard]] double massOf(Index i) const { return mass.empty() ? physics.greatestMass : mass[i]; }
};

struct Found {
    std::vector<GroupRecord> groups;
    std::vector<SubhaloRecord> subhalos;
    std::vector<Index> order, subhalo;
};

/// Each group unbound as a whole.
struct Bound {
    std::vector<Index> member, start;
    std::vector<double> potential;
};

struct Stages {
    Found (*findSubhalos)(const Sample&);
    Bound (*unbind)(const Sample&);
    std::vector<u8> (*boundMembers)(const Sample&);
    /// For ranges of the particles, given as first and end.
    std::vector<Index> (*boundCounts)(const Sample&, const std::vector<std::array<Index, 2>>&, Index leastBound);
};

}  // namespace isohalo::test

namespace isohalo::cpu {
test::Stages testStages();
}
namespace isohalo::gpu {
test::Stages testStages();
}
