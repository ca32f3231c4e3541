#include "track/join.hpp"

#include <map>

#include "backend/key_index.hpp"
#include "isohalo/error.hpp"
#include "track/key_parts.hpp"

namespace isohalo::BACKEND {
namespace {

/// Where IDs repeat, a key may have any number of entries. Only so many are read.
constexpr Index kMostEntriesOfKey = 64;

/// A box for the primaries of each page, and one for its secondaries.
MemberPages::Page& pageOfBox(LabelledParticles& labelled, Index box) {
    return (box % 2 == 0 ? labelled.members.primaries : labelled.members.secondaries)[box / 2];
}

/// Calls f(box, its particles) for this rank's boxes that have some.
template <class Function>
void forEachBox(Domain& domain, LabelledParticles& labelled, Function f) {
    domain.forEachPage([&](Index page) {
        for (const Index box : {2 * page, 2 * page + 1}) {
            if (pageOfBox(labelled, box).count > 0) f(box, pageOfBox(labelled, box));
        }
    });
}

/// The fields of a page's particles, by their places along the curve.
struct PageFields {
    PageFields(const MemberPages::Page& page, const Physics& physics)
        : order(page.order.load()),
          ids(page.get<field::Id>().load()),
          types(page.get<field::Type>().load()),
          view{order.data(), {ids, types, physics.onlyType}} {}

    struct View {
        [[nodiscard]] DEVICE Index placeOf(Index i) const { return order != nullptr ? order[i] : i; }

        const Index* order;
        ParticleKeys keys;
    };

    Buffer<Index> order;
    Buffer<u64> ids;
    Buffer<u8> types;
    View view;
};

struct Query {
    static constexpr u32 kDark = 1U << 31;

    u64 key;
    Index place;  ///< along the curve
    u32 box;      ///< among those of all ranks, with kDark
};

struct Reply {
    u64 tag;
    Index place;
    u32 box;
};

Buffer<Query> queriesOf(const MemberPages::Page& page, u32 box, const Physics& physics) {
    const PageFields fields(page, physics);
    return tabulate<Query>(page.count, [box, view = fields.view] DEVICE(Index i) {
        const Index at = view.placeOf(i);
        return Query{view.keys[at], i, view.keys.isDark(at) ? box | Query::kDark : box};
    });
}

bool darkKeysRepeat(const Buffer<Query>& queries) {
    const Query* query = queries.data();
    Buffer<Index> dark =
        selectWhere(queries.size(), [query] DEVICE(Index i) { return (query[i].box & Query::kDark) != 0; });
    Buffer<u64> keys =
        tabulate<u64>(dark.size(), [query, at = dark.data()] DEVICE(Index k) { return query[at[k]].key; });
    sortPairs(keys, dark);
    return !selectWhere(keys.size(), [key = keys.data()] DEVICE(Index k) {
                return k > 0 && key[k] == key[k - 1];
            }).empty();
}

Buffer<SourceEntry> entriesOfPart(const StateFiles& state, Index part, Index parts) {
    const u64 first = state.firstEntryFrom(firstKeyOf(part, parts));
    const u64 end = part + 1 < parts ? state.firstEntryFrom(firstKeyOf(part + 1, parts)) : state.counts().entries;
    Buffer<SourceEntry> entries(end - first);
    HostVector<SourceEntry> piece;
    RowRange{first, end}.forEachPiece(1 << 16, [&](RowRange rows) {
        piece.resize(rows.size());
        state.readEntries(rows.first, {piece.data(), piece.size()});
        copyFromHost(entries.data() + (rows.first - first), piece.data(), piece.size() * sizeof(SourceEntry));
    });
    return entries;
}

/// Calls f(tag) for the entries of a key from `first` on: those of all orphans, and the first of the others.
template <class Function>
DEVICE void forEachMatch(const SourceEntry* entry, Index first, Index count, u64 key, Function f) {
    bool isTaken = false;
    for (Index e = first; e < count && e - first < kMostEntriesOfKey && entry[e].key == key; ++e) {
        const bool isOrphan = Tag::rank(entry[e].tag) == Tag::kOrphan;
        if (isOrphan || !isTaken) f(entry[e].tag);
        isTaken = isTaken || !isOrphan;
    }
}

/// The first entry of each of so many even ranges of a part's keys, and the end.
Buffer<Index> startsOfRanges(const Buffer<SourceEntry>& entries, Index parts, Index ranges) {
    Buffer<Index> starts = filled<Index>(ranges + 1, 0);
    countLabels(
        tabulate<Index>(entries.size(), [=, entry = entries.data()] DEVICE(
                                            Index e) { return rangeOfKey(withinPart(entry[e].key, parts), ranges); }),
        starts);
    exclusiveScan(starts);
    return starts;
}

/// The entries ascend and their keys are even, so a table of where each small range starts finds any at once.
Buffer<Reply> lookUp(const Buffer<Query>& queries, const Buffer<SourceEntry>& entries, Index parts) {
    if (queries.empty() || entries.empty()) return {};
    const Index count = entries.count(), asked = queries.count(), buckets = std::max(count, asked);
    const SourceEntry* entry = entries.data();
    const Query* query = queries.data();
    const Buffer<Index> starts = startsOfRanges(entries, parts, buckets);
    const Buffer<Index> firsts = filled<Index>(queries.size(), 0);
    const Buffer<u32> offsets = filled<u32>(queries.size() + 1, 0);
    forEach(
        queries.size(), [=, start = starts.data(), first = firsts.data(), matches = offsets.data()] DEVICE(Index i) {
            const u64 key = query[i].key;
            const auto bucketOf = [&](Index k) { return rangeOfKey(withinPart(query[k].key, parts), buckets); };
            const Index bucket = bucketOf(i);
            if (i + 2 * kLookAhead < asked) {
                prefetch(start + bucketOf(i + 2 * kLookAhead));
                prefetch(entry + start[bucketOf(i + kLookAhead)]);
            }
            if (start[bucket] == start[bucket + 1]) return;
            first[i] = partitionPoint(start[bucket], start[bucket + 1], [&](Index e) { return entry[e].key < key; });
            forEachMatch(entry, first[i], count, key, [&](u64) { ++matches[i]; });
        });
    exclusiveScan(offsets);
    Buffer<Reply> replies(downloadOne(offsets, queries.size()));
    forEach(queries.size(),
            [=, first = firsts.data(), offset = offsets.data(), reply = replies.data()] DEVICE(Index i) {
                Index next = offset[i];
                if (i + kLookAhead < asked) prefetch(entry + first[i + kLookAhead]);
                if (next == offset[i + 1]) return;
                forEachMatch(entry, first[i], count, query[i].key, [&](u64 tag) {
                    reply[next++] = {tag, query[i].place, query[i].box & ~Query::kDark};
                });
            });
    return replies;
}

void sendReplies(Exchange<Reply>& exchange, const Buffer<Reply>& replies, const Job& job) {
    const Index boxes = 2 * job.domain.parts();
    if (boxes == 2 && !job.hasSecondaries())
        return exchange.send(replies, std::vector<Index>{0, replies.count(), replies.count()});
    exchange.send(replies, routeTo(tabulate<u32>(replies.size(),
                                                 [reply = replies.data()] DEVICE(Index i) { return reply[i].box; }),
                                   boxes));
}

Buffer<u64> tagsOf(const Buffer<Reply>& replies, Index count) {
    Buffer<u64> tags = filled<u64>(count, 0xff);
    forEach(replies.size(), [reply = replies.data(), tag = tags.data()] DEVICE(Index k) {
        if (Tag::rank(reply[k].tag) != Tag::kOrphan) tag[reply[k].place] = reply[k].tag;
    });
    return tags;
}

/// Their groups are this rank's labels as yet.
std::vector<Sighting> sightingsIn(const MemberPages::Page& page, const Buffer<Reply>& replies, const Physics& physics) {
    const Reply* reply = replies.data();
    const Buffer<Index> chosen = selectWhere(replies.size(), [reply] DEVICE(Index k) {
        return Tag::rank(reply[k].tag) < 2 * kVoters || Tag::rank(reply[k].tag) == Tag::kOrphan;
    });
    const PageFields fields(page, physics);
    const Points points{page.get<field::X>().load(), page.get<field::Y>().load(), page.get<field::Z>().load()};
    const Buffer<Velocity> velocities = page.get<field::Vel>().load();
    const Buffer<Index> labels = page.get<label::Set>().load();
    return download(
        tabulate<Sighting>(chosen.size(), [reply, at = chosen.data(), view = fields.view, point = points.view(),
                                           velocity = velocities.data(), label = labels.data()] DEVICE(Index k) {
            const Reply seen = reply[at[k]];
            const Index place = view.placeOf(seen.place);
            return Sighting{Tag::track(seen.tag), label[seen.place], view.keys.id[place], view.keys[place],
                            point[seen.place],    velocity[place],   Tag::rank(seen.tag)};
        }));
}

Buffer<Index> ungroupedWithSource(const Buffer<Index>& labels, const Buffer<u64>& tags) {
    return selectWhere(tags.size(), [label = labels.data(), tag = tags.data()] DEVICE(Index i) {
        return label[i] == kNone && tag[i] != Tag::kNone;
    });
}

/// Returns the entries of the ungrouped particles that stay in their sources, and relabels those of hostless tracks.
Buffer<SourceEntry> sortOutUngrouped(MemberPages::Page& page, const Buffer<Ungrouped>& sources, Job& job) {
    const Buffer<Index> labels = clone(page.get<label::Set>().take());
    const Buffer<u64> tags = page.get<label::Source>().load();
    const Buffer<Index> places = ungroupedWithSource(labels, tags);
    const PageFields fields(page, job.physics);
    const Buffer<SourceEntry> entries(places.size());
    const Buffer<Index> kept = selectWhere(
        places.size(), [place = places.data(), label = labels.data(), tag = tags.data(), view = fields.view,
                        source = sources.data(), count = sources.count(), entry = entries.data()] DEVICE(Index k) {
            const Index i = place[k];
            const u64 track = Tag::track(tag[i]);
            const Ungrouped& own = source[partitionPoint(0, count, [&](Index s) { return source[s].track < track; })];
            label[i] = own.label;
            entry[k] = {view.keys[view.placeOf(i)], Tag::of(track, Tag::kUnbound)};
            // A central's source is its group, so it keeps what has left that only for one frame, in which it may fall
            // in.
            return own.label == kNone && own.isLiving && (own.wasSatellite || Tag::rank(tag[i]) != Tag::kUnbound);
        });
    page.get<label::Set>() = job.domain.store.keep(labels);
    return gather(entries, kept);
}

}  // namespace

std::vector<Sighting> joinSources(Job& job, LabelledParticles& labelled, const StateFiles& earlier,
                                  const StateFiles& seeds) {
    Domain& domain = job.domain;
    const bool hasSources = earlier.counts().entries > 0, hasSeeds = seeds.counts().entries > 0;
    if (!hasSources && !hasSeeds && !job.idsRepeat) return {};
    Exchange<Query> queries(domain);
    forEachBox(domain, labelled, [&](Index box, const MemberPages::Page& page) {
        sendByKey(queries, queriesOf(page, 2 * domain.partOf(0) + box, job.physics), domain.parts());
    });
    queries.deliver();

    Exchange<Reply> fromSources(domain, 2 * domain.pages()), fromSeeds(domain, 2 * domain.pages());
    bool repeat = false;
    domain.forEachPage([&](Index page) {
        const Buffer<Query> asked = queries.receive(page);
        repeat = repeat || (job.idsRepeat && darkKeysRepeat(asked));
        const auto answer = [&](const StateFiles& state, Exchange<Reply>& replies) {
            sendReplies(replies,
                        lookUp(asked, entriesOfPart(state, domain.partOf(page), domain.parts()), domain.parts()), job);
        };
        if (hasSources) answer(earlier, fromSources);
        if (hasSeeds) answer(seeds, fromSeeds);
    });
    queries.clear();
    if (sumOverRanks<int>(domain.ranks, repeat ? 1 : 0) > 0)
        throw InputError(job.request.setup.info.path +
                         ": tracking needs unique IDs for the dark matter, and some repeat");
    deliver({&fromSources, &fromSeeds});

    std::vector<Sighting> sightings;
    forEachBox(domain, labelled, [&](Index box, MemberPages::Page& page) {
        if (hasSeeds) page.get<label::Seed>() = domain.store.keep(tagsOf(fromSeeds.receive(box), page.count));
        if (!hasSources) return;
        const Buffer<Reply> replies = fromSources.receive(box);
        page.get<label::Source>() = domain.store.keep(tagsOf(replies, page.count));
        for (Sighting& sighting : sightingsIn(page, replies, job.physics)) {
            sighting.group = sighting.group == kNone ? Sets::kNoHome : labelled.groups.home[sighting.group];
            sightings.push_back(sighting);
        }
    });
    return sightings;
}

void placeUngrouped(Job& job, LabelledParticles& labelled, TrackOwner& owner, Exchange<SourceEntry>& kept) {
    std::map<u64, u64> counts;
    forEachBox(job.domain, labelled, [&](Index, const MemberPages::Page& page) {
        const Buffer<u64> tags = page.get<label::Source>().load();
        for (const u64 tag : downloadLong(gather(tags, ungroupedWithSource(page.get<label::Set>().load(), tags))))
            ++counts[Tag::track(tag)];
    });
    std::vector<Ungrouped> sources;
    sources.reserve(counts.size());
    for (const auto& [track, count] : counts) sources.push_back({track, count});
    owner.gatherHostless(sources, labelled.groups);
    if (sources.empty()) return;
    const Buffer<Ungrouped> onDevice = upload(sources);
    forEachBox(job.domain, labelled, [&](Index, MemberPages::Page& page) {
        sendByKey(kept, sortOutUngrouped(page, onDevice, job), job.domain.parts());
    });
}

}  // namespace isohalo::BACKEND
