#include "binding/stages.hpp"

#include "binding/bodies.hpp"
#include "properties/halos.hpp"

namespace isohalo::BACKEND {
namespace {

Members membersOf(const test::Sample& s) {
    Particles particles;
    particles.get<field::X>() = upload(s.x);
    particles.get<field::Y>() = upload(s.y);
    particles.get<field::Z>() = upload(s.z);
    particles.get<field::Id>() = upload(s.id);
    particles.get<field::Vel>() = upload(s.velocity).as<Velocity>();
    particles.get<field::Mass>() = upload(s.mass);
    particles.get<field::Type>() = upload(s.type);
    return {particles, Segments(s.groupStart), upload(s.node), upload(s.isPeak)};
}

test::Found runFindSubhalos(const test::Sample& s) {
    Members members = membersOf(s);
    const auto branches = std::make_shared<HostVector<BranchOfLeaf>>();
    for (std::size_t node = 0; node < s.firstNode.size(); ++node)
        branches->push_back({s.firstNode[node], s.lastNode[node], 0});
    const Subhalos subhalos =
        unbindCandidates(members.particles, findCandidates(members, branches, s.physics.minBound), s.physics);
    const Halos halos = measureHalos(members, subhalos, s.physics);
    return {{halos.groups.begin(), halos.groups.end()},
            {halos.subhalos.begin(), halos.subhalos.end()},
            download(halos.order),
            download(halos.subhalo)};
}

test::Bound runUnbind(const test::Sample& s) {
    const BoundSets sets = unbind(membersOf(s).particles, {sequence(s.count()), s.groupStart}, s.physics);
    test::Bound bound{download(sets.member), sets.start, {}};
    for (const float depth : download(sets.minusPotential))
        bound.potential.push_back(-depth * potentialUnit(s.physics));
    return bound;
}

std::vector<u8> runBoundMembers(const test::Sample& s) {
    return download(boundMembers(membersOf(s).particles, s.groupStart, s.physics));
}

std::vector<Index> runBoundCounts(const test::Sample& s, const std::vector<std::array<Index, 2>>& pairs,
                                  Index leastBound) {
    std::vector<Index> members, start{0}, counts;
    for (const auto& [first, end] : pairs) {
        for (Index i = first; i < end; ++i) members.push_back(i);
        start.push_back(static_cast<Index>(members.size()));
    }
    Physics physics = s.physics;
    physics.minBound = leastBound;
    const BoundSets bound = unbind(membersOf(s).particles, {upload(members), start}, physics);
    for (Index set = 0; set < bound.count(); ++set) counts.push_back(bound.size(set));
    return counts;
}

}  // namespace

test::Stages testStages() { return {runFindSubhalos, runUnbind, runBoundMembers, runBoundCounts}; }

}  // namespace isohalo::BACKEND
