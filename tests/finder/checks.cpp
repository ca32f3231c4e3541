#include "finder/checks.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>

namespace isohalo::test {
namespace {

using reference::kNone;
using reference::Members;
using Ids = std::vector<std::uint64_t>;

const std::vector<std::int64_t>& integers(const Catalogue& found, const char* name) {
    return found.values<std::int64_t>(name);
}

Ids sortedIds(const reference::World& world, const Members& members) {
    Ids ids;
    for (const int i : members) ids.push_back(world.particles[i].id);
    std::ranges::sort(ids);
    return ids;
}

Ids sortedIds(const Catalogue& found, std::int64_t first, std::int64_t count) {
    Ids ids;
    for (std::int64_t i = first; i < first + count; ++i) ids.push_back(found.values<std::uint64_t>("IDs/ID").at(i));
    std::ranges::sort(ids);
    return ids;
}

/// A node is known by its peak and the particles under it: an ancestor with the same peak has more.
std::vector<std::int64_t> rowsOfNodes(const Catalogue& found, const reference::World& world,
                                      const reference::Tree& tree) {
    std::map<std::pair<std::uint64_t, std::int64_t>, std::int64_t> rowOf;
    const auto& peaks = found.values<std::uint64_t>("IsoDen/PeakID");
    for (std::int64_t row = 0; row < std::ssize(peaks); ++row) {
        rowOf[{peaks[row], integers(found, "IsoDen/TotalLen")[row]}] = row;
    }
    std::vector<std::int64_t> rows;
    for (const reference::Node& node : tree.nodes) {
        const auto match = rowOf.find({world.particles[node.peak].id, std::ssize(node.all)});
        rows.push_back(match != rowOf.end() ? match->second : kNone);
    }
    return rows;
}

}  // namespace

void checkGroups(const Catalogue& found, const reference::World& world, const std::vector<Members>& groups) {
    ASSERT_EQ(found.column("Group/GroupLen").rows(), groups.size());
    std::vector<std::int64_t> labels(world.size(), kNone);
    std::int64_t first = 0;
    for (std::int64_t group = 0; group < std::ssize(groups); ++group) {
        const std::int64_t length = integers(found, "Group/GroupLen")[group];
        ASSERT_EQ(sortedIds(found, first, length), sortedIds(world, groups[group])) << "group " << group;
        first += length;
        double mass = 0;
        for (const int i : groups[group]) {
            mass += world.particles[i].mass;
            labels[i] = group;
        }
        ASSERT_NEAR(found.values<double>("Group/GroupMass")[group], mass, 1e-9 * mass) << "group " << group;
    }
    ASSERT_EQ(found.column("IDs/ID").rows(), static_cast<std::size_t>(first));
    for (int i = 0; i < world.size(); ++i) {
        ASSERT_EQ(found.values<std::uint64_t>("Particles/ID").at(i), world.particles[i].id) << "particle " << i;
        ASSERT_EQ(integers(found, "Particles/Group").at(i), labels[i]) << "particle " << i;
    }
}

void checkTree(const Catalogue& found, const reference::World& world, const reference::Tree& tree) {
    for (const int i : world.primaries()) {
        ASSERT_EQ(found.values<double>("Particles/Density").at(i), tree.density[i]) << "particle " << i;
    }
    ASSERT_EQ(found.column("IsoDen/Parent").rows(), tree.nodes.size());
    const std::vector<std::int64_t> rows = rowsOfNodes(found, world, tree);
    const auto rowOf = [&](int node) { return node == kNone ? kNone : rows[node]; };
    ASSERT_EQ(std::ranges::count(rows, kNone), 0) << "nodes of the reference that were not found";
    for (int node = 0; node < std::ssize(tree.nodes); ++node) {
        const reference::Node& expected = tree.nodes[node];
        const std::int64_t row = rows[node];
        SCOPED_TRACE(testing::Message() << "node " << row);
        ASSERT_EQ(integers(found, "IsoDen/Parent")[row], rowOf(expected.parent));
        ASSERT_TRUE(expected.parent == kNone || rowOf(expected.parent) > row);
        ASSERT_EQ(integers(found, "IsoDen/Len")[row], std::ranges::count(tree.nodeOf, node));
        ASSERT_EQ(found.values<std::int32_t>("IsoDen/IsLeaf")[row] != 0, expected.isLeaf);
        ASSERT_EQ(found.values<double>("IsoDen/PeakDensity")[row], tree.density[expected.peak]);
        ASSERT_EQ(found.values<double>("IsoDen/OverlapDensity")[row], expected.overlapDensity);
    }
    for (const int i : world.primaries()) {
        ASSERT_EQ(integers(found, "Particles/Node").at(i), rowOf(tree.nodeOf[i])) << "particle " << i;
    }
}

void checkPointers(const Catalogue& found, const reference::World& world,
                   const reference::Neighbourhoods& neighbourhoods) {
    const std::vector<int> densest = findDensestNeighbours(world, neighbourhoods);
    const auto idOf = [&](int i) { return i == kNone ? ~std::uint64_t{0} : world.particles[i].id; };
    for (int i = 0; i < world.size(); ++i) {
        int peak = densest[i];
        while (peak != kNone && densest[peak] != peak) peak = densest[peak];
        ASSERT_EQ(found.values<std::uint64_t>("Particles/DensestNeighbourID").at(i), idOf(densest[i]))
            << "particle " << i;
        ASSERT_EQ(found.values<std::uint64_t>("Particles/PeakID").at(i), idOf(peak)) << "particle " << i;
    }
}

void checkSubhalos(const Catalogue& found, const reference::World& world,
                   const std::vector<reference::Subhalo>& subhalos) {
    const auto& labels = integers(found, "Particles/Subhalo");
    const auto& lengths = integers(found, "Subhalo/SubhaloLen");
    ASSERT_EQ(lengths.size(), subhalos.size());
    std::vector<std::int64_t> next{0};  // each group's place in /IDs
    for (const std::int64_t length : integers(found, "Group/GroupLen")) next.push_back(next.back() + length);
    for (std::int64_t row = 0; row < std::ssize(subhalos); ++row) {
        // Subhalos of equal mass may stand in either order, so each is looked up by a member.
        const auto expected = std::ranges::find(subhalos, row, [&](const auto& one) { return labels[one.members[0]]; });
        SCOPED_TRACE(testing::Message() << "subhalo " << row);
        ASSERT_NE(expected, subhalos.end());
        const int group = expected->group;
        ASSERT_EQ(integers(found, "Subhalo/SubhaloGroupNr")[row], group);
        ASSERT_EQ(sortedIds(found, next[group], lengths[row]), sortedIds(world, expected->members));
        next[group] += lengths[row];
        ASSERT_EQ(std::ranges::count(labels, row), lengths[row]);
        if (expected->parent == kNone) continue;
        ASSERT_EQ(integers(found, "Group/GroupFirstSub")[group] + integers(found, "Subhalo/SubhaloParentRank")[row],
                  labels[subhalos[expected->parent].members[0]]);
    }
}

void checkFinite(const Catalogue& found) {
    for (const auto& [name, column] : found.columns()) {
        const auto* reals = std::get_if<std::vector<double>>(&column.values);
        ASSERT_TRUE(reals == nullptr || std::ranges::all_of(*reals, [](double x) { return std::isfinite(x); })) << name;
    }
}

void checkIdentical(const Catalogue& found, const Catalogue& expected, const std::string& ignored) {
    ASSERT_EQ(found.columns().size(), expected.columns().size());
    for (const auto& [name, column] : expected.columns()) {
        if (name.starts_with(ignored + "/")) continue;
        ASSERT_TRUE(found.column(name) == column) << name << " differs";
        const auto* reals = std::get_if<std::vector<double>>(&column.values);
        if (reals == nullptr || reals->empty()) continue;
        ASSERT_EQ(std::memcmp(found.values<double>(name).data(), reals->data(), sizeof(double) * reals->size()), 0)
            << name << " differs in the sign of a zero";
    }
}

}  // namespace isohalo::test
