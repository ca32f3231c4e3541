#include "pipeline/batch.hpp"

#include "halos/anchors.hpp"
#include "halos/satellites.hpp"
#include "pipeline/shared_arrays.hpp"

namespace isohalo::BACKEND {
namespace {

/// Keeps the members that stay when each group is unbound as a whole, and the groups that still have enough.
void keepBound(Members& members, const BatchSetup& batch, std::vector<Index>& dropped) {
    const auto least = static_cast<Index>(std::clamp<i64>(batch.setup.options.minSize, 2, kNone));
    const Buffer<u8> flags = boundMembers(members.particles, members.groups.hostStart(), batch.physics, least);
    std::vector<Index> sizes = countFlagged(members.groups, flags);
    for (Index g = 0; g < sizes.size(); ++g) {
        if (sizes[g] == 0) dropped.push_back(g);
    }
    std::erase(sizes, 0);
    members.groups = Segments::ofSizes(sizes);
    rearrange(members, selectFlagged(flags));
}

}  // namespace

PreparedBatch prepareBatch(Members& members, const BatchSetup& batch, const Branches& branches, bool needsAnchors) {
    const Setup& setup = batch.setup;
    PreparedBatch prepared{{branches, {}, {}}};
    if (batch.growsTrees) batch.enter(Stage::tree);
    if (setup.options.bound) keepBound(members, batch, prepared.dropped);
    if (members.particles.count() == 0) return prepared;
    const auto anchorsAmong = [&](unsigned types) {
        return anchorsOf(members, types, setup.secondaryReach(), setup.physics.grid.aspect);
    };
    if (needsAnchors) prepared.anchors = anchorsAmong(setup.primaryTypeBits());
    if (!batch.growsTrees) return prepared;
    const bool areSame = needsAnchors && !setup.seeksPeaksAmongOthers();
    prepared.trees = growGroupTrees(members, areSame ? prepared.anchors : anchorsAmong(setup.peakTypeBits()),
                                    {setup.options, batch.physics, batch.densityUnit, batch.idsRepeat});
    if (setup.options.particles) prepared.nodes = nodesWithinGroups(members, prepared.trees);
    return prepared;
}

Physics bindingPhysics(const BatchSetup& batch) {
    Physics physics = batch.physics;
    physics.hasVelocities = batch.setup.options.binding;  // without them, no particle is unbound
    return physics;
}

Candidates candidatesAsAsked(Members& members, const Branches& branches, const BatchSetup& batch) {
    const Setup& setup = batch.setup;
    const Physics physics = bindingPhysics(batch);
    const GrowthRule rule{setup.options, physics, setup.peakTypeBits(), physics.grid.squaredSteps(setup.linkLength),
                          batch.idsRepeat};
    Candidates candidates = setup.options.satellites == SatelliteKind::saddle
                                ? findCandidates(members, branches, physics.minBound)
                                : findGrownCandidates(members, branches, rule);
    members.curve = {};
    return candidates;
}

MeasuredBatch finishBatch(const Members& members, PreparedBatch prepared, Halos halos) {
    GroupTrees& trees = prepared.trees;
    for (Index g = 0; g + 1 < trees.firstNode.size(); ++g)
        halos.groups[g].nodeCount = trees.firstNode[g + 1] - trees.firstNode[g];
    const auto inIdOrder = [&](const auto& values) {
        return halos.order.empty() ? values : gather(values, halos.order);
    };
    const Buffer<u64>& rows = members.particles.get<field::InputRow>();
    return {std::move(halos.groups),
            std::move(halos.subhalos),
            std::move(trees.nodes),
            trees.peaks,
            shareWithHost(inIdOrder(members.particles.get<field::Id>())),
            shareInPlace(inIdOrder(rows)),
            shareInPlace(inIdOrder(rows.empty() ? Buffer<Index>() : halos.subhalo)),
            shareWithHost(inIdOrder(prepared.nodes)),
            std::move(halos.groupRows),
            std::move(halos.subhaloRows),
            std::move(halos.satellites)};
}

MeasuredBatch measureBatch(Members members, const BatchSetup& batch, const Branches& branches, bool withSubhalos) {
    if (members.particles.count() == 0) return {};
    const Stage::Info measuring = withSubhalos ? Stage::subhalos : Stage::properties;
    if (!batch.growsTrees) batch.enter(measuring);
    PreparedBatch prepared = prepareBatch(members, batch, branches, false);
    if (members.particles.count() == 0) return {};
    if (batch.growsTrees) batch.enter(measuring);
    if (!withSubhalos) members.curve = {};
    const auto subhalos = [&] {
        return unbindCandidates(members.particles, candidatesAsAsked(members, prepared.trees.branches, batch),
                                bindingPhysics(batch));
    };
    Halos halos = withSubhalos ? measureHalos(members, subhalos(), batch.physics, batch.properties)
                               : Halos{measureGroups(members, batch.physics), {}, {}, {}};
    return finishBatch(members, std::move(prepared), std::move(halos));
}

}  // namespace isohalo::BACKEND
