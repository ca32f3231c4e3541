#include "track/seeding.hpp"

#include <algorithm>

#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

/// A seed that holds so many of a track's voters is that track's.
constexpr Index kTellingVoters = 3;
/// A seed about an orphan's tracer is its remnant, unless it is heavier than this many times the orphan ever was.
constexpr double kHeaviestRemnant = 2;

/// What one seed holds of one track's source.
struct Overlap {
    Index seed, track, members, voters;
};

/// By seed, and then by track. The seeds are the first `count` candidates.
std::vector<Overlap> overlapsOf(const TrackContext& context, const Candidates& seeds, Index count,
                                const Sources& sources) {
    const Index* seed = seeds.innermost.data();
    Buffer<Index> held = selectWhere(seeds.innermost.size(), [seed, count] DEVICE(Index i) { return seed[i] < count; });
    const int bits = bitsFor(context.tracks.size());
    Buffer<u64> keys = tabulate<u64>(held.size(), [seed, bits, at = held.data(), track = sources.track.data()] DEVICE(
                                                      Index k) { return u64{seed[at[k]]} << bits | track[at[k]]; });
    sortPairs(keys, held, bits + bitsFor(count));
    const Buffer<Index> firsts =
        selectWhere(keys.size(), [key = keys.data()] DEVICE(Index k) { return k == 0 || key[k] != key[k - 1]; });
    std::vector<Index> start = download(firsts);
    start.push_back(keys.count());
    const Segments runs(start);

    std::vector<u64> ids;
    for (const LocalTrack& track : context.tracks) ids.push_back(track.id);
    const Buffer<u64> idOfTrack = upload(ids);
    const std::vector<Index> voters =
        countInSegments(runs, [at = held.data(), tag = context.members.source.data(), track = sources.track.data(),
                               id = idOfTrack.data()] DEVICE(Index, Index k) {
            const Index i = at[k];
            return tag != nullptr && Tag::rank(tag[i]) < kVoters && Tag::track(tag[i]) == id[track[i]];
        });
    std::vector<Overlap> overlaps;
    for (const u64 key : download(gather(keys, firsts))) {
        const auto run = static_cast<Index>(overlaps.size());
        overlaps.push_back({static_cast<Index>(key >> bits), static_cast<Index>(key & ((u64{1} << bits) - 1)),
                            runs.size(run), voters[run]});
    }
    return overlaps;
}

/// An ID to find among some members.
struct Search {
    u64 id;
    Index first, end;
};

/// For each seed, the greatest peak mass of the orphans whose tracers it holds, or 0.
std::vector<double> heaviestOrphans(const TrackContext& context, const Candidates& seeds) {
    const std::vector<Index>& start = context.members.groups.hostStart();
    std::vector<Search> searches;
    std::vector<double> masses, heaviest(seeds.all.size());
    for (const LocalTrack& track : context.tracks) {
        if (track.isLiving()) continue;
        searches.push_back({track.tracerId, start[track.group], start[track.group + 1]});
        masses.push_back(track.record.peakMass);
    }
    const Buffer<Search> onDevice = upload(searches);
    const std::vector<Index> holders = download(tabulate<Index>(
        searches.size(), [search = onDevice.data(), id = context.members.particles.get<field::Id>().data(),
                          seed = seeds.innermost.data()] DEVICE(Index k) {
            const Search own = search[k];
            const Index i = partitionPoint(own.first, own.end, [&](Index m) { return id[m] < own.id; });
            return i < own.end && id[i] == own.id ? seed[i] : Index{kNone};
        }));
    for (std::size_t k = 0; k < holders.size(); ++k) {
        if (holders[k] != kNone) heaviest[holders[k]] = std::max(heaviest[holders[k]], masses[k]);
    }
    return heaviest;
}

/// The known track that a seed is, or is a fragment of; kNone for none. `overlaps` are the seed's.
Index knownTrackOf(std::span<const Overlap> overlaps, const LocalTracks& tracks) {
    const Overlap *mostVoters = nullptr, *mostMembers = nullptr;
    Index all = 0, inSatellites = 0;
    for (const Overlap& overlap : overlaps) {
        const bool isSatellite = tracks[overlap.track].parent != kNone;
        all += overlap.members;
        inSatellites += isSatellite ? overlap.members : 0;
        if (isSatellite && (mostMembers == nullptr || overlap.members > mostMembers->members)) mostMembers = &overlap;
        // A seed may have swallowed a small satellite whole. It is the heaviest track's whose voters it holds.
        if (overlap.voters >= kTellingVoters &&
            (mostVoters == nullptr || tracks[overlap.track].record.mass > tracks[mostVoters->track].record.mass))
            mostVoters = &overlap;
    }
    if (mostVoters != nullptr) return mostVoters->track;
    return mostMembers != nullptr && 2 * inSatellites >= all ? mostMembers->track : kNone;
}

}  // namespace

void seedTracks(const TrackContext& context, const Candidates& seeds, bool feeds, const Sources& sources) {
    LocalTracks& tracks = context.tracks;
    const Index count = static_cast<Index>(seeds.all.size()) - context.members.groups.count();
    if (count == 0) return;
    const std::vector<Overlap> overlaps = overlapsOf(context, seeds, count, sources);
    const std::vector<double> orphans = heaviestOrphans(context, seeds);
    // For each candidate, the track in which what is nested in it goes, and the one that takes its members.
    std::vector<Index> holder(seeds.all.size()), taker(seeds.all.size(), kNone);
    std::ranges::copy(sources.central, holder.begin() + count);
    for (Index s = count; s-- > 0;) {
        const Candidate& seed = seeds.all[s];
        const auto firstOf = [&](Index number) {
            return std::ranges::lower_bound(overlaps, number, {}, &Overlap::seed);
        };
        const Index known = knownTrackOf({firstOf(s), firstOf(s + 1)}, tracks);
        holder[s] = known != kNone ? known : holder[seed.parent];
        if (known != kNone) {
            if (feeds && tracks[known].record.parent < 0) taker[s] = known;
        } else if (kHeaviestRemnant * orphans[s] <= seed.size * context.physics.greatestMass || orphans[s] == 0) {
            tracks.push_back({.group = seed.group, .parent = holder[s]});
            holder[s] = taker[s] = static_cast<Index>(tracks.size() - 1);
        }
    }
    const Buffer<Index> takers = upload(taker), centrals = upload(sources.central);
    forEachItem(context.members.groups,
                [seed = seeds.innermost.data(), takerOf = takers.data(), central = centrals.data(),
                 track = sources.track.data(),
                 rank = EarlierRanks{context.members.source.data()}] DEVICE(Index group, Index i) {
                    if (takerOf[seed[i]] != kNone && track[i] == central[group] && rank[i] >= kVoters)
                        track[i] = takerOf[seed[i]];
                });
}

Candidates candidatesOfLaterSeeds(const Members& members, i64 leastSize) {
    const Segments& groups = members.groups;
    const Buffer<Index> labels(groups.items());
    forEachItem(groups, [label = labels.data()] DEVICE(Index group, Index i) { label[i] = group; });
    const u64* tag = members.seed.data();
    Index* label = labels.data();
    // The members are in the order of their groups, so a stable sort brings together what a group has of a seed.
    Buffer<Index> held = selectWhere(groups.items(), [tag] DEVICE(Index i) { return tag[i] != Tag::kNone; });
    refineOrder(held, members.seed);
    const Index* at = held.data();
    const Buffer<Index> firsts = selectWhere(held.size(), [=] DEVICE(Index k) {
        return k == 0 || tag[at[k]] != tag[at[k - 1]] || label[at[k]] != label[at[k - 1]];
    });
    const std::vector<Index> groupOfRun = download(gather(labels, gather(held, firsts)));
    std::vector<Index> start = download(firsts), candidateOfRun = groupOfRun;
    start.push_back(held.count());

    HostVector<Candidate> all;
    for (Index group = 0; group < groups.count(); ++group) all.push_back({group, kNone, 0});
    for (Index run = 0; run < groupOfRun.size(); ++run) {
        if (start[run + 1] - start[run] < leastSize) continue;
        candidateOfRun[run] = static_cast<Index>(all.size());
        all.push_back({groupOfRun[run], groupOfRun[run], 0});
    }
    const Buffer<Index> candidates = upload(candidateOfRun);
    forEachItem(Segments(start),
                [=, candidate = candidates.data()] DEVICE(Index run, Index k) { label[at[k]] = candidate[run]; });
    return arrangeCandidates(std::move(all), labels);
}

}  // namespace isohalo::BACKEND
