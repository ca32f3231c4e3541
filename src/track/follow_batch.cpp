#include "track/follow_batch.hpp"

#include <numeric>

#include "halos/shells.hpp"
#include "pipeline/batch.hpp"
#include "track/next_sources.hpp"
#include "track/seeding.hpp"

namespace isohalo::BACKEND {
namespace {

TrackContext contextOf(const Members& members, LocalTracks& tracks, const BatchOfTracks& batch) {
    return {members,
            tracks,
            bindingPhysics(batch.setup),
            batch.setup.setup.primaryTypeBits(),
            batch.setup.idsRepeat,
            batch.frame,
            batch.isFirstFrame};
}

/// Takes out the tracks of some sets, which ascend, and numbers the others' sets anew.
LocalTracks takeTracksOf(LocalTracks& tracks, const std::vector<Index>& sets) {
    LocalTracks taken, left;
    for (LocalTrack track : tracks) {
        const auto at = std::ranges::lower_bound(sets, track.group);
        const auto before = static_cast<Index>(at - sets.begin());
        const bool isTaken = at != sets.end() && *at == track.group;
        track.group = isTaken ? before : track.group - before;
        (isTaken ? taken : left).push_back(track);
    }
    tracks = std::move(left);
    return taken;
}

/// Keeps the sets whose flag is `wanted`.
void keepSets(Members& members, const std::vector<u8>& flags, u8 wanted) {
    const Buffer<u8> ofSets = upload(flags), chosen(members.groups.items());
    forEachItem(members.groups, [wanted, flag = ofSets.data(), isChosen = chosen.data()] DEVICE(Index set, Index i) {
        isChosen[i] = flag[set] == wanted;
    });
    std::vector<Index> sizes;
    for (Index set = 0; set < flags.size(); ++set) {
        if (flags[set] == wanted) sizes.push_back(members.groups.size(set));
    }
    rearrange(members, selectFlagged(chosen));
    members.groups = Segments::ofSizes(sizes);
}

/// Unbinds the hostless tracks, and leaves the groups alone in the batch.
void followHostless(Members& members, BatchOfTracks& batch) {
    std::vector<Index> sets;
    std::vector<u8> isHostless(members.groups.count());
    for (const LocalTrack& track : batch.tracks) {
        if (!track.isHostless) continue;
        sets.push_back(track.group);
        isHostless[track.group] = 1;
    }
    if (sets.empty()) return;
    Members alone = members;
    keepSets(alone, isHostless, 1);
    keepSets(members, isHostless, 0);
    TrackedBatch tracked{takeTracksOf(batch.tracks, sets)};
    const TrackContext context = contextOf(alone, tracked.tracks, batch);
    const Sources sources = inheritSources(context);
    tracked.entries = entriesOfSources(context, sources, unbindTracks(context, sources));
    batch.keep(std::move(tracked));
}

/// The heaviest subhalo of a group is its central, whatever it was before. It is nested in none, and all others in it.
void nestUnderHeaviest(const Halos& halos, const Subhalos& subhalos, LocalTracks& tracks) {
    std::vector<Index> centrals(halos.groups.size());
    for (Index set = 0; set < subhalos.sets.count(); ++set) {
        tracks[subhalos.track[set]].rank = halos.rankOfSet[set];
        if (halos.rankOfSet[set] == 0) centrals[subhalos.group[set]] = subhalos.track[set];
    }
    for (Index set = 0; set < subhalos.sets.count(); ++set) {
        LocalTrack& track = tracks[subhalos.track[set]];
        const Index parent = subhalos.parent[set];
        if (track.rank > 0) track.parent = parent == kNone ? centrals[track.group] : subhalos.track[parent];
    }
}

/// Gives the tracks their ranks, their parents and this frame's masses, and counts the new ones of each group.
void recordHistories(Halos& halos, const Subhalos& subhalos, LocalTracks& tracks, const BatchOfTracks& batch) {
    std::vector<Index> first(halos.groups.size() + 1);
    for (const Index group : subhalos.group) ++first[group + 1];
    std::partial_sum(first.begin(), first.end(), first.begin());
    nestUnderHeaviest(halos, subhalos, tracks);
    for (const Index t : subhalos.track) {
        const LocalTrack& track = tracks[t];
        SubhaloRecord& subhalo = halos.subhalos[first[track.group] + track.rank];
        TrackRecord& record = tracks[t].record;
        record.mass = subhalo.get<column::Mass>();
        record.position = subhalo.get<column::SubhaloPos>();  // should all its tracers vanish
        record.velocity = subhalo.get<column::SubhaloVel>();
        record.peakMass = std::max(record.peakMass, record.mass);
        record.peakVmax = std::max(record.peakVmax, subhalo.get<column::Vmax>());
        if (track.rank == 0) {
            if (!batch.isFirstFrame) subhalo.get<column::ParentRank>() = 0;
            record.infallFrame = batch.frame;
            record.infallMass = record.mass;
            record.infallVmax = subhalo.get<column::Vmax>();
        }
        if (track.id != LocalTrack::kNewborn) continue;
        record.birthFrame = batch.frame;
        ++halos.groups[track.group].newTracks;
    }
}

std::vector<Point> firstPointsOf(const Members& members) {
    return download(
        pointsAt(members.particles, upload(std::span(members.groups.hostStart()).first(members.groups.count()))));
}

bool hasSameGroups(const Members& members, const FoundAhead& ahead) {
    const auto isSame = [](Point a, Point b) { return a.x == b.x && a.y == b.y && a.z == b.z; };
    return ahead.groupStart == members.groups.hostStart() &&
           std::ranges::equal(ahead.firstPoints, firstPointsOf(members), isSame);
}

/// Stands for prepareBatch() and candidatesAsAsked(), and empties `ahead`.
PreparedBatch takeFoundAhead(Members& members, BatchSetup setup, FoundAhead& ahead, Candidates& candidates) {
    FoundAhead found = std::exchange(ahead, {});
    ahead.wasTaken = true;
    members.density = members.linkRadius = {};
    members.node = {};
    members.isPeak = {};
    setup.growsTrees = false;
    PreparedBatch prepared = prepareBatch(members, setup, {}, !members.source.empty());
    prepared.trees = {{}, std::move(found.nodes), std::move(found.firstNode), found.peaks};
    candidates = {std::move(found.candidates), std::move(found.roundStart), upload(found.innermost)};
    return prepared;
}

}  // namespace

MeasuredBatch followBatch(Members members, const Branches& branches, BatchOfTracks batch) {
    const BatchSetup& setup = batch.setup;
    if (members.particles.count() == 0) return {};
    setup.enter(Stage::subhalos);
    followHostless(members, batch);
    if (members.particles.count() == 0) return {};
    Candidates seeds;
    PreparedBatch prepared = batch.isFullFind && hasSameGroups(members, batch.ahead)
                                 ? takeFoundAhead(members, setup, batch.ahead, seeds)
                                 : prepareBatch(members, setup, branches, !members.source.empty());
    if (!prepared.dropped.empty()) {
        TrackedBatch homeless{takeTracksOf(batch.tracks, prepared.dropped)};
        for (LocalTrack& track : homeless.tracks) {
            if (track.isLiving()) track.end(batch.frame);
        }
        batch.keep(std::move(homeless));
    }
    if (members.particles.count() == 0) return {};
    setup.enter(Stage::subhalos);

    TrackedBatch tracked{std::move(batch.tracks), {}, true};
    const TrackContext context = contextOf(members, tracked.tracks, batch);
    Sources sources = inheritSources(context);
    attachBaryons(context, std::exchange(prepared.anchors, {}), setup.setup.secondaryReach(), sources);
    if (batch.isFullFind) {
        if (seeds.all.empty()) seeds = candidatesAsAsked(members, prepared.trees.branches, setup);
        seedTracks(context, std::exchange(seeds, {}), !batch.followsClosely, sources);
    } else if (!members.seed.empty()) {
        seedTracks(context, candidatesOfLaterSeeds(members, setup.physics.minBound), false, sources);
    }
    members.seed = {};
    members.curve = {};
    Survivors found = unbindTracks(context, sources);
    tracked.entries = entriesOfSources(context, sources, found);
    const Subhalos subhalos = std::exchange(found, {}).subhalos;
    sources = {};
    members.source = {};

    Halos halos = measureHalos(members, subhalos, setup.physics, setup.properties);
    recordHistories(halos, subhalos, tracked.tracks, batch);
    batch.keep(std::move(tracked));
    return finishBatch(members, std::move(prepared), std::move(halos));
}

HostVector<SourceEntry> seedsOfBatch(Members members, const Branches& branches, const BatchSetup& setup,
                                     FoundAhead* ahead) {
    if (members.particles.count() == 0) return {};
    GroupTrees trees = prepareBatch(members, setup, branches, false).trees;
    if (members.particles.count() == 0) return {};
    setup.enter(Stage::subhalos);
    Candidates candidates = candidatesAsAsked(members, trees.branches, setup);
    if (ahead != nullptr) {
        *ahead = {members.groups.hostStart(),
                  firstPointsOf(members),
                  std::move(trees.nodes),
                  std::move(trees.firstNode),
                  trees.peaks,
                  candidates.all,
                  candidates.roundStart,
                  downloadLong(candidates.innermost)};
    }
    const Subhalos satellites =
        unbindCandidates(members.particles, std::move(candidates), bindingPhysics(setup), false);
    return entriesOfSeeds(members.particles, satellites.sets, setup.physics);
}

}  // namespace isohalo::BACKEND
