#include "pipeline/group_order.hpp"

#include <tuple>

#include "domain/host_rows.hpp"
#include "domain/sample_sort.hpp"

namespace isohalo::cpu {
namespace {

/// The centre and the mass decide only between repeated IDs, and the origin only between groups that are alike.
struct GroupSortKey {
    i64 len;
    u64 lowestId;
    Triple centre;
    double mass;
    Index batch;  ///< counted over all ranks
    Index group;

    bool operator<(const GroupSortKey& other) const {
        return std::tie(other.len, lowestId, centre, mass, batch, group) <
               std::tie(len, other.lowestId, other.centre, other.mass, other.batch, other.group);
    }
};

/// What decides a group's offsets, and those of the groups after it. One rank holds a group, so its counts are small.
struct KeyedGroup {
    GroupSortKey key;
    std::array<Index, kMaxTypes> lenType;
    Index subhalos, nodes, newTracks;

    [[nodiscard]] GroupOffsets sizes() const {
        GroupOffsets all{1, static_cast<u64>(key.len), subhalos, nodes, newTracks};
        std::copy(lenType.begin(), lenType.end(), all.byType.begin());
        return all;
    }
};

struct OffsetsOfGroup {
    GroupOffsets offsets;
    Index group;
};

/// What the ranks must know of each other to plan the sort.
struct RankLoad {
    u64 groups = 0, batches = 0;
};

Buffer<KeyedGroup> keysOf(const StoredBatch& stored, Index batch) {
    const Buffer<GroupRecord> groups = stored.groups.load();
    return tabulate<KeyedGroup>(groups.size(), [&](Index g) {
        const GroupRecord& group = groups.data()[g];
        KeyedGroup keyed{{group.get<column::Len>(), group.lowestId, group.get<column::CentreOfMass>(),
                          group.get<column::Mass>(), batch, g},
                         {},
                         static_cast<Index>(group.get<column::SubhaloCount>()),
                         group.nodeCount,
                         group.newTracks};
        std::ranges::copy(group.get<column::LenType>(), keyed.lenType.begin());
        return keyed;
    });
}

/// Sends item i to box boxOf(i).
template <class T, class Function>
void sendEach(Exchange<T>& exchange, const Buffer<T>& items, Index boxes, Function boxOf) {
    if (boxes == 1) return exchange.send(items, std::vector<Index>{0, items.count()});
    exchange.send(items, routeTo(tabulate<u32>(items.size(), boxOf), boxes));
}

class GroupSorter {
public:
    GroupSorter(HostDomain& domain, std::span<StoredBatch> batches, RankLoad all)
        : domain_(domain),
          batches_(batches),
          all_(all),
          firstBatch_(static_cast<Index>(all.batches * domain.ranks.rank())),
          keys_(domain),
          replies_(domain, static_cast<Index>(all.batches)) {}

    void sendKeys() {
        const std::vector<GroupSortKey> splitters =
            domain_.parts() > 1 ? chooseSplitters(domain_, sample()) : std::vector<GroupSortKey>();
        for (Index batch = 0; batch < batches_.size(); ++batch) {
            const Buffer<KeyedGroup> keyed = keysOf(batches_[batch], firstBatch_ + batch);
            sendEach(keys_, keyed, domain_.parts(), [&](Index g) { return partOfKey(splitters, keyed.data()[g].key); });
        }
        keys_.deliver();
    }

    CatalogueSize sendOffsets() {
        Sizes own;
        domain_.forEachPage([&](Index page) {
            const Buffer<KeyedGroup> keyed = keys_.receive(page);
            for (const KeyedGroup& group : std::span(keyed.data(), keyed.size()))
                own += {{group.sizes(), static_cast<u64>(group.key.len)}};
        });
        const RankSums<Sizes> sums = scanOverRanks(domain_, own);
        GroupOffsets next = sums.before.end;
        domain_.forEachPage([&](Index page) { reply(keys_.receive(page), next); });
        keys_.clear();
        replies_.deliver();
        return sums.total;
    }

    void keepOffsets() {
        for (Index batch = 0; batch < batches_.size(); ++batch) {
            const Buffer<OffsetsOfGroup> replies = replies_.receive(batch);
            const Buffer<GroupOffsets> offsets(replies.size());
            forEach(replies.size(),
                    [&](Index i) { offsets.data()[replies.data()[i].group] = replies.data()[i].offsets; });
            batches_[batch].offsets = batches_[batch].store.keep(offsets);
        }
    }

private:
    struct Sizes : CatalogueSize {
        void operator+=(const Sizes& more) {
            end += more.end;
            largestGroup = std::max(largestGroup, more.largestGroup);
        }
    };

    [[nodiscard]] std::vector<GroupSortKey> sample() const {
        const u64 oneIn = std::max<u64>(all_.groups / (kSamplesPerPart * domain_.parts()), 1);
        std::vector<GroupSortKey> chosen;
        for (Index batch = 0; batch < batches_.size(); ++batch) {
            const Buffer<KeyedGroup> keyed = keysOf(batches_[batch], firstBatch_ + batch);
            for (const KeyedGroup& group : std::span(keyed.data(), keyed.size())) {
                if (mixBits(u64{group.key.batch} << 32 | group.key.group) % oneIn == 0) chosen.push_back(group.key);
            }
        }
        return chosen;
    }

    /// Sorts a part's groups, and gives them the offsets from `next` on.
    void reply(const Buffer<KeyedGroup>& received, GroupOffsets& next) {
        // Short entries sort faster, and nearly always decide.
        struct Entry {
            u64 lowestId;
            Index len, at;
        };
        const KeyedGroup* keyed = received.data();
        HostVector<Entry> order = tabulateOnHost<Entry>(received.size(), [&](Index i) {
            return Entry{keyed[i].key.lowestId, static_cast<Index>(keyed[i].key.len), i};
        });
        sortOnHost(order, [&](const Entry& a, const Entry& b) {
            if (a.len != b.len) return a.len > b.len;
            return a.lowestId != b.lowestId ? a.lowestId < b.lowestId : keyed[a.at].key < keyed[b.at].key;
        });
        const Buffer<OffsetsOfGroup> replies(received.size());
        for (const Entry& entry : order) {
            replies.data()[entry.at] = {next, keyed[entry.at].key.group};
            next += keyed[entry.at].sizes();
        }
        sendEach(replies_, replies, static_cast<Index>(all_.batches * domain_.ranks.size()),
                 [&](Index i) { return keyed[i].key.batch; });
    }

    HostDomain& domain_;
    std::span<StoredBatch> batches_;
    RankLoad all_;  ///< the groups of all ranks, and the most batches of any
    Index firstBatch_;
    Exchange<KeyedGroup> keys_;
    Exchange<OffsetsOfGroup> replies_;
};

}  // namespace

CatalogueSize orderGroups(HostRoom& room, std::span<StoredBatch> batches) {
    RankLoad own{0, batches.size()};
    for (const StoredBatch& batch : batches) own.groups += batch.groups.size();
    RankLoad all;
    for (const RankLoad& theirs : room.all.allGather(own))
        all = {all.groups + theirs.groups, std::max(all.batches, theirs.batches)};
    if (all.groups == 0) return {};

    constexpr u64 kBytesOfGroup = sizeof(KeyedGroup) + sizeof(OffsetsOfGroup);
    const u64 share = divideRoundingUp<u64>(all.groups, room.all.ranks.size());
    const u64 inPage =
        room.tierFor(share * kBytesOfGroup) == Tier::disk ? room.rowsAtOnce(share, kBytesOfGroup) : 1 << 30;
    HostDomain domain(room, static_cast<Index>(divideRoundingUp(share, inPage)), share * kBytesOfGroup);
    GroupSorter sorter(domain, batches, all);
    sorter.sendKeys();
    const CatalogueSize size = sorter.sendOffsets();
    sorter.keepOffsets();
    return size;
}

}  // namespace isohalo::cpu
