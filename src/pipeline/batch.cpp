#include "pipeline/batch.hpp"

#include "halos/group_trees.hpp"
#include "halos/satellites.hpp"
#include "properties/halos.hpp"

namespace isohalo::BACKEND {
namespace {

/// Keeps the members that stay when each group is unbound as a whole, and the groups that still have enough.
/// Returns where those members were.
Buffer<Index> keepBound(Members& members, const BatchSetup& batch) {
    const auto least = static_cast<Index>(std::clamp<i64>(batch.setup.options.minSize, 2, kNone));
    const Buffer<u8> flags = boundMembers(members.particles, members.groups.hostStart(), batch.physics, least);
    std::vector<Index> sizes = countFlagged(members.groups, flags);
    std::erase(sizes, 0);
    members.groups = Segments::ofSizes(sizes);
    Buffer<Index> kept = selectFlagged(flags);
    rearrange(members, kept);
    return kept;
}

/// The anchors of the members that are kept. One whose anchor has gone has none.
Buffer<Index> anchorsAmong(const Buffer<Index>& anchors, const Buffer<Index>& kept) {
    if (anchors.empty()) return {};
    const Buffer<Index> newPlace = filled<Index>(anchors.size(), 0xff);
    scatter(sequence(kept.size()), kept, newPlace);
    return relabel(gather(anchors, kept), newPlace);
}

/// On the CPU it is the same memory.
template <class T>
SharedArray<T> shareWithHost(const Buffer<T>& values) {
    if (kOnGpu) return SharedArray<T>::of(downloadLong(values));
    return {std::make_shared<Buffer<T>>(values), {values.data(), values.size()}};
}

Subhalos findAsAsked(Members& members, const Branches& branches, const BatchSetup& batch) {
    const Setup& setup = batch.setup;
    Physics physics = batch.physics;
    physics.hasVelocities = setup.options.binding;  // without them, no particle is unbound
    if (setup.options.satellites == SatelliteKind::saddle) return findSubhalos(members, branches, physics);
    unsigned primaryTypes = 0;
    for (const int type : setup.primaryTypes) primaryTypes |= 1U << type;
    return findGrownSubhalos(
        members, branches,
        {setup.options, physics, primaryTypes, physics.grid.squaredSteps(setup.linkLength), batch.idsRepeat});
}

}  // namespace

const HaloFinder* plainFinder() {
    static const HaloFinder finder{findAsAsked};
    return &finder;
}

MeasuredBatch measureBatch(Members members, const BatchSetup& batch, const Branches& branches,
                           const HaloFinder* finder) {
    const FinderOptions& options = batch.setup.options;
    const Stage::Info measuring = finder != nullptr ? Stage::subhalos : Stage::properties;
    if (members.particles.count() == 0) return {};
    batch.enter(batch.growsTrees ? Stage::tree : measuring);
    Buffer<Index> anchors;
    if (batch.growsTrees && !batch.setup.secondaryTypes.empty())
        anchors = anchorsOf(members, batch.setup.secondaryReach(), batch.idsRepeat);
    if (options.bound) anchors = anchorsAmong(anchors, keepBound(members, batch));
    if (members.particles.count() == 0) return {};

    Buffer<Index> nodes;
    GroupTrees trees{branches, {}, std::vector<Index>(members.groups.count() + 1)};
    if (batch.growsTrees) {
        trees = growGroupTrees(members, std::exchange(anchors, {}),
                               {options, batch.physics, batch.densityUnit, batch.idsRepeat});
        if (options.particles) nodes = nodesWithinGroups(members, trees);
        batch.enter(measuring);
    }
    Halos halos = finder != nullptr ? measureHalos(members, finder->find(members, trees.branches, batch), batch.physics)
                                    : Halos{measureGroups(members, batch.physics), {}, {}, {}};
    for (Index g = 0; batch.growsTrees && g < halos.groups.size(); ++g)
        halos.groups[g].nodeCount = trees.firstNode[g + 1] - trees.firstNode[g];

    const auto inIdOrder = [&](const auto& values) {
        return shareWithHost(finder != nullptr ? gather(values, halos.order) : values);
    };
    const Buffer<u64>& rows = members.particles.get<field::InputRow>();
    return {std::move(halos.groups),
            std::move(halos.subhalos),
            std::move(trees.nodes),
            trees.peaks,
            inIdOrder(members.particles.get<field::Id>()),
            inIdOrder(rows),
            inIdOrder(rows.empty() ? Buffer<Index>() : halos.subhalo),
            inIdOrder(nodes)};
}

}  // namespace isohalo::BACKEND
