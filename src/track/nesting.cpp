#include "track/nesting.hpp"

#include <algorithm>
#include <numeric>

namespace isohalo::BACKEND {
namespace {

/// Of the greatest earlier mass in a group, what a track needs to be its central.
constexpr double kContendingShare = 0.8;

/// Where each group's tracks start in the list.
std::vector<Index> firstTracks(const LocalTracks& tracks, Index groups) {
    std::vector<Index> first(groups + 1);
    for (const LocalTrack& track : tracks) ++first[track.group + 1];
    std::partial_sum(first.begin(), first.end(), first.begin());
    return first;
}

/// For each member the living track of its own group whose source it was in, or kNone.
Buffer<Index> earlierSources(const TrackContext& context, const std::vector<Index>& firstTrack) {
    const Members& members = context.members;
    Buffer<Index> sources = filled<Index>(members.groups.items(), 0xff);
    if (members.source.empty()) return sources;
    std::vector<u64> keys;  // twice the ID, and one more for a track that has ended
    for (const LocalTrack& track : context.tracks) keys.push_back(2 * track.id + (track.isLiving() ? 0 : 1));
    const Buffer<u64> onDevice = upload(keys);
    const Buffer<Index> firsts = upload(firstTrack);
    forEachItem(members.groups, [tag = members.source.data(), key = onDevice.data(), first = firsts.data(),
                                 source = sources.data()] DEVICE(Index group, Index i) {
        const u64 wanted = 2 * Tag::track(tag[i]);
        const Index at = partitionPoint(first[group], first[group + 1], [&](Index t) { return key[t] < wanted; });
        if (at < first[group + 1] && key[at] == wanted) source[i] = at;
    });
    return sources;
}

using MassAndMomentum = Sums<double, 4>;

/// For each of some tracks, the squared speed of its formerly bound particles against its whole group.
std::vector<double> speedsInGroups(const TrackContext& context, const Buffer<Index>& sources,
                                   const std::vector<Index>& chosen) {
    if (chosen.empty()) return {};
    const Segments& groups = context.members.groups;
    std::vector<Index> setOfTrack(context.tracks.size(), kNone), origins;
    for (Index set = 0; set < chosen.size(); ++set) {
        setOfTrack[chosen[set]] = set;
        origins.push_back(groups.hostStart()[context.tracks[chosen[set]].group]);
    }
    const Buffer<Index> labels = relabel(sources, upload(setOfTrack)), originOfSet = upload(origins);
    const Buffer<Index> bound =
        selectWhere(labels.size(), [label = labels.data(), rank = EarlierRanks{context.members.source.data()}] DEVICE(
                                       Index i) { return label[i] != kNone && rank[i] <= Tag::kBound; });
    const ParticleSets sets = ParticleSets::byLabel(gather(labels, bound), bound, chosen.size());
    const PhaseSpace space = context.space();
    const std::vector<MassAndMomentum> ofTracks = download(reduceSegments<MassAndMomentum>(
        Segments(sets.start),
        [space, member = sets.member.data(), origin = originOfSet.data()] DEVICE(Index set, Index k) {
            return space.momentumOf(member[k], space.points[origin[set]]);
        }));
    const std::vector<MassAndMomentum> ofGroups =
        download(reduceSegments<MassAndMomentum>(groups, [space, start = groups.start()] DEVICE(Index group, Index i) {
            return space.momentumOf(i, space.points[start[group]]);
        }));
    std::vector<double> speeds(chosen.size());
    for (Index set = 0; set < chosen.size(); ++set) {
        const double *own = ofTracks[set].value, *all = ofGroups[context.tracks[chosen[set]].group].value;
        for (int axis = 1; axis < 4 && own[0] > 0; ++axis) {
            const double along = own[axis] / own[0] - all[axis] / all[0];
            speeds[set] += along * along;
        }
    }
    return speeds;
}

/// Of each group's heaviest tracks, the slowest; kNone where it has no living one.
std::vector<Index> chooseCentrals(const TrackContext& context, const std::vector<Index>& first,
                                  const Buffer<Index>& sources) {
    const LocalTracks& tracks = context.tracks;
    std::vector<Index> centrals(first.size() - 1, kNone), contenders;
    for (Index g = 0; g < centrals.size(); ++g) {
        double heaviest = 0;
        for (Index t = first[g]; t < first[g + 1]; ++t) heaviest = std::max(heaviest, tracks[t].record.mass);
        const std::size_t before = contenders.size();
        for (Index t = first[g]; t < first[g + 1]; ++t) {
            if (tracks[t].isLiving() && tracks[t].record.mass >= kContendingShare * heaviest) contenders.push_back(t);
        }
        if (contenders.size() != before + 1) continue;
        centrals[g] = contenders.back();
        contenders.pop_back();
    }
    const std::vector<double> speeds = speedsInGroups(context, sources, contenders);
    for (std::size_t k = 0, slowest = 0; k < contenders.size(); ++k) {
        Index& central = centrals[tracks[contenders[k]].group];
        if (central == kNone || speeds[k] < speeds[slowest]) central = contenders[slowest = k];
    }
    return centrals;
}

/// The central of a group without living tracks: the orphan that was heaviest, among those that no track has taken, or
/// else a new track.
Index reviveOrBegin(LocalTracks& tracks, Index group, Index first, Index end) {
    Index best = kNone;
    for (Index t = first; t < end; ++t) {
        const TrackRecord& record = tracks[t].record;
        if (record.descendant < 0 && (best == kNone || record.peakMass > tracks[best].record.peakMass)) best = t;
    }
    if (best != kNone) return best;
    tracks.push_back({.group = group});
    return static_cast<Index>(tracks.size() - 1);
}

}  // namespace

Sources inheritSources(const TrackContext& context) {
    LocalTracks& tracks = context.tracks;
    const Segments& groups = context.members.groups;
    const std::vector<Index> first = firstTracks(tracks, groups.count());
    Sources sources{{}, earlierSources(context, first)};
    sources.central = chooseCentrals(context, first, sources.track);
    for (Index g = 0; g < groups.count(); ++g) {
        Index& central = sources.central[g];
        if (central == kNone) central = reviveOrBegin(tracks, g, first[g], first[g + 1]);
        for (Index t = first[g]; t < first[g + 1]; ++t) {
            if (t == central || !tracks[t].isLiving()) continue;
            const i64 wanted = tracks[t].record.parent;
            const Index at = partitionPoint(first[g], first[g + 1], [&](Index k) { return tracks[k].id < wanted; });
            tracks[t].parent = at < first[g + 1] && tracks[at].id == wanted && tracks[at].isLiving() ? at : central;
        }
    }
    const Buffer<Index> centrals = upload(sources.central);
    forEachItem(groups, [central = centrals.data(), track = sources.track.data()] DEVICE(Index group, Index i) {
        if (track[i] == kNone) track[i] = central[group];
    });
    return sources;
}

void attachBaryons(const TrackContext& context, const Buffer<Index>& anchors, float reach, const Sources& sources) {
    const Members& members = context.members;
    if (anchors.empty() || members.source.empty()) return;
    std::vector<u8> satellites;
    for (const LocalTrack& track : context.tracks) satellites.push_back(track.parent != kNone ? 1 : 0);
    const Buffer<u8> isSatellite = upload(satellites);
    const TypeTest isTracer = context.isTracer(), isBaryon = context.ofTypes(kBaryonTypes);
    const u64* tag = members.source.data();
    const Index* anchor = anchors.data();
    Index* track = sources.track.data();
    const Buffer<Index> free = selectWhere(anchors.size(), [=, satellite = isSatellite.data()] DEVICE(Index i) {
        return isBaryon(i) && anchor[i] != i && anchor[i] != kNone && satellite[track[i]] == 0 &&
               !(isTracer(i) && tag[i] != Tag::kNone);
    });
    const Buffer<Index> stars =
        selectWhere(anchors.size(), [=] DEVICE(Index i) { return isBaryon(i) && isTracer(i) && tag[i] != Tag::kNone; });
    const Aspect aspect = context.physics.grid.aspect;
    const Buffer<Index> nearest = nearestAmong(members, free, stars, reach, aspect);
    forEach(free.size(), [=, point = members.particles.points().view(), at = free.data(),
                          star = nearest.data()] DEVICE(Index k) {
        const Index i = at[k];
        const float toAnchor = distanceSquared(point[i], point[anchor[i]], aspect);
        const bool followsStar = star[k] != kNone && distanceSquared(point[i], point[star[k]], aspect) < toAnchor;
        track[i] = track[followsStar ? star[k] : anchor[i]];
    });
}

Candidates candidatesOfTracks(const TrackContext& context, const Sources& sources) {
    const LocalTracks& tracks = context.tracks;
    std::vector<Index> trackOf = sources.central, candidateOf(tracks.size(), kNone);
    for (Index t = 0; t < tracks.size(); ++t) {
        if (tracks[t].parent != kNone) trackOf.push_back(t);
    }
    for (Index c = 0; c < trackOf.size(); ++c) candidateOf[trackOf[c]] = c;
    HostVector<Candidate> all;
    for (const Index t : trackOf)
        all.push_back(
            {tracks[t].group, tracks[t].parent == kNone ? kNone : candidateOf[tracks[t].parent], 0, kNone, t});
    return arrangeCandidates(std::move(all), gather(upload(candidateOf), sources.track));
}

}  // namespace isohalo::BACKEND
