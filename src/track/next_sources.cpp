#include "track/next_sources.hpp"

#include "binding/bodies.hpp"
#include "domain/sample_sort.hpp"
#include "track/key_parts.hpp"

namespace isohalo::BACKEND {
namespace {

/// Lost tracers in a source, for each bound member. With none a satellite leaks mass from frame to frame, and with very
/// many its tidal tails outweigh it.
constexpr Index kLostPerBound = 2;

/// For each member, the set whose source keeps it although it is not bound to that; or kNone.
Buffer<Index> keepersOfLost(const TrackContext& context, const Sources& sources, const Survivors& found) {
    const Buffer<Index> sourceSets = gather(upload(found.setOfTrack), sources.track);
    const Index* source = sourceSets.data();
    Buffer<Index> lost = selectWhere(sourceSets.size(), [source, set = found.set.data(), rank = found.rank.data(),
                                                         isTracer = context.isTracer()] DEVICE(Index i) {
        return source[i] != kNone && source[i] != set[i] && rank[i] >= kVoters && isTracer(i);
    });
    // The energy is that in a Plummer sphere with the set's mass and depth, raised by that depth to be positive.
    const Buffer<Core> cores = upload(found.cores);
    Buffer<u64> keys =
        tabulate<u64>(lost.size(), [source, at = lost.data(), coreOf = cores.data(), space = context.space(),
                                    unit = potentialUnit(context.physics)] DEVICE(Index k) {
            const Index i = at[k];
            const Core& core = coreOf[source[i]];
            const HaloFrame frame{
                space.points[core.mostBound], {core.velocity[0], core.velocity[1], core.velocity[2]}, 0, 0, 0, 0};
            const double depth = core.minusPotential, perRadius = core.mass > 0 ? depth / core.mass : 0;
            const double climb = depth - depth / sqrt(1 + distanceSquared(frame.centre, space.points[i], space.aspect) *
                                                              perRadius * perRadius);
            const auto energy = static_cast<float>(space.speedSquared(i, frame) / 2 + unit * climb);
            return u64{source[i]} << kMagnitudeBits | (bitCast<u32>(energy) & 0x7fffffffU);
        });
    sortPairs(keys, lost, kMagnitudeBits + bitsFor(cores.size()));
    const Buffer<Index> firsts = segmentStarts(gather(sourceSets, lost), cores.count()),
                        starts = upload(found.subhalos.sets.start);
    Buffer<Index> keepers = filled<Index>(sourceSets.size(), 0xff);
    forEach(lost.size(), [source, at = lost.data(), first = firsts.data(), start = starts.data(),
                          keeper = keepers.data()] DEVICE(Index k) {
        const Index set = source[at[k]];
        if ((k - first[set]) / kLostPerBound < start[set + 1] - start[set]) keeper[at[k]] = set;
    });
    return keepers;
}

/// By key and then by tag. The upper bits of the keys decide nearly all, and the few entries that tie are sorted again.
Buffer<SourceEntry> sortEntries(const Buffer<SourceEntry>& entries, Index parts) {
    const SourceEntry* entry = entries.data();
    Buffer<u32> prefixes = tabulate<u32>(entries.size(), [entry, parts] DEVICE(Index e) {
        return static_cast<u32>(withinPart(entry[e].key, parts) >> 32);
    });
    Buffer<Index> order = sequence(entries.size());
    sortPairs(prefixes, order);
    const Buffer<Index> ties =
        selectWhere(order.size(), [prefix = prefixes.data(), count = order.count()] DEVICE(Index k) {
            return (k > 0 && prefix[k] == prefix[k - 1]) || (k + 1 < count && prefix[k] == prefix[k + 1]);
        });
    Buffer<Index> tied = gather(order, ties);
    for (const bool byKey : {false, true}) {
        Buffer<u64> keys = tabulate<u64>(tied.size(), [entry, byKey, at = tied.data()] DEVICE(Index k) {
            return byKey ? entry[at[k]].key : entry[at[k]].tag;
        });
        sortPairs(keys, tied);
    }
    scatter(tied, ties, order);
    return gather(entries, order);
}

ParticleKeys keysOf(const Particles& particles, const Physics& physics) {
    return {particles.get<field::Id>(), particles.get<field::Type>(), physics.onlyType};
}

}  // namespace

HostVector<SourceEntry> entriesOfSources(const TrackContext& context, const Sources& sources, const Survivors& found) {
    if (found.cores.empty()) return {};
    const Buffer<Index> keepers = keepersOfLost(context, sources, found), tracks = upload(found.subhalos.track);
    const Index *keeper = keepers.data(), *set = found.set.data();
    const Buffer<Index> kept =
        selectWhere(keepers.size(), [=] DEVICE(Index i) { return keeper[i] != kNone || set[i] != kNone; });
    return downloadLong(
        tabulate<SourceEntry>(kept.size(), [=, at = kept.data(), track = tracks.data(), rank = found.rank.data(),
                                            keys = keysOf(context.members.particles, context.physics)] DEVICE(Index k) {
            const Index i = at[k];
            return SourceEntry{keys[i], keeper[i] != kNone ? Tag::of(track[keeper[i]], Tag::kUnbound)
                                                           : Tag::of(track[set[i]], rank[i])};
        }));
}

HostVector<SourceEntry> entriesOfSeeds(const Particles& particles, const BoundSets& sets, const Physics& physics) {
    const Segments segments(sets.start);
    const Buffer<SourceEntry> entries(segments.items());
    forEachItem(segments, [keys = keysOf(particles, physics), member = sets.member.data(), start = segments.start(),
                           entry = entries.data()] DEVICE(Index set, Index k) {
        entry[k] = {keys[member[k]], Tag::of(keys[member[start[set]]] >> 8, Tag::kBound)};
    });
    return downloadLong(entries);
}

Buffer<SourceEntry> withTrackIds(const Buffer<SourceEntry>& entries, const std::vector<i64>& ids) {
    const Buffer<i64> onDevice = upload(ids);
    return tabulate<SourceEntry>(entries.size(), [entry = entries.data(), id = onDevice.data()] DEVICE(Index e) {
        return SourceEntry{entry[e].key, Tag::of(id[Tag::track(entry[e].tag)], Tag::rank(entry[e].tag))};
    });
}

StateFiles writeEntries(Domain& domain, Exchange<SourceEntry>& entries, const std::filesystem::path& stem,
                        StateCounts counts) {
    entries.deliver();
    u64 own = 0;
    for (Index page = 0; page < domain.pages(); ++page) own += entries.startsOfMessages(page).back();
    const RankSums<u64> sums = scanOverRanks(domain, own);
    counts.entries = sums.total;
    StateFiles state = StateFiles::create(stem, counts);
    if (domain.ranks.rank() == 0) state.writeCounts();
    u64 next = sums.before;
    domain.forEachPage([&](Index page) {
        const Buffer<SourceEntry> sorted = sortEntries(entries.receive(page), domain.parts());
        RowRange{0, sorted.size()}.forEachPiece(1 << 18, [&](RowRange rows) {
            const HostVector<SourceEntry> piece = downloadLong(sorted.slice(rows.first, rows.size()));
            state.writeEntries(next + rows.first, {piece.data(), piece.size()});
        });
        next += sorted.size();
    });
    entries.clear();
    return state;
}

}  // namespace isohalo::BACKEND
