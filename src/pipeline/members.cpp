#include "pipeline/members.hpp"

#include "core/assert.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

Route routeBySlot(const Buffer<Index>& slots, const Buffer<Index>& firstSlots) {
    const Index batches = firstSlots.count() - 1;
    return routeTo(tabulate<u32>(slots.size(),
                                 [batches, slot = slots.data(), first = firstSlots.data()] DEVICE(Index i) {
                                     return partitionPoint(0, batches,
                                                           [&](Index batch) { return first[batch + 1] <= slot[i]; });
                                 }),
                   batches);
}

Buffer<Index> labelled(const Buffer<Index>& labels) {
    return selectWhere(labels.size(), [label = labels.data()] DEVICE(Index i) { return label[i] != kNone; });
}

/// Mixes values of up to 12 bytes into the hashes.
void addToHashes(const Buffer<u8>& values, const Buffer<u64>& hashes) {
    const std::size_t bytes = values.size() / hashes.size();
    forEach(hashes.size(), [bytes, value = values.data(), hash = hashes.data()] DEVICE(Index i) {
        Point words{};
        memcpy(&words, value + i * bytes, bytes);
        hash[i] = mixBits(hash[i]) + (bytes > 8 ? hashOf(words) : u64{words.y} << 32 | words.x);
    });
}

/// Hashes that tell apart particles with the same ID.
Buffer<u64> contentHashes(const Particles& particles) {
    Buffer<u64> hashes = tabulate<u64>(
        particles.count(), [points = particles.points().view()] DEVICE(Index i) { return hashOf(points[i]); });
    field::All::forEach([&]<class Field>(Field field) {
        static_assert(sizeof(typename Field::Value) <= sizeof(Point));
        if (Field::kBreaksTies && !particles.get(field).empty())
            addToHashes(particles.get(field).template as<u8>(), hashes);
    });
    return hashes;
}

Buffer<Index> lessOffset(const Buffer<Index>& values, Index offset) {
    return tabulate<Index>(values.size(),
                           [offset, value = values.data()] DEVICE(Index i) { return value[i] - offset; });
}

void rearrange(Members& members, const Buffer<Index>& places) {
    members.particles = gather(std::move(members.particles), places);
    members.node = gather(members.node, places);
    members.isPeak = gather(members.isPeak, places);
}

/// Whether no group is empty, and each is sorted by ID.
bool areWellFormed(const Members& members) {
    const std::vector<u64> ids = download(members.particles.get<field::Id>());
    const auto isAmiss = [&](Index first, Index end) {
        return first == end || !std::is_sorted(&ids[first], ids.data() + end);
    };
    return std::ranges::adjacent_find(members.groups.hostStart(), isAmiss) == members.groups.hostStart().end();
}

}  // namespace

template <class Function>
void MemberExchange::forEachExchange(Function f) {
    field::All::forEach([&](auto field) { f(fields_.get(field)); });
    for (ByteExchange* exchange : std::initializer_list<ByteExchange*>{&slot_, &node_, &isPeak_}) f(*exchange);
}

MemberExchange::MemberExchange(Job& job, MemberSource source)
    : job_(job),
      placement_(placeSets(job.tally({&source.sets.primary, &source.sets.secondary}, source.setCount), job.domain.plan,
                           job.domain.ranks.size())),
      slotOfSet_(upload(placement_.slotOfSet)),
      firstSlot_(upload(placement_.firstSlot)) {
    forEachExchange([&](ByteExchange& exchange) { exchange = {job.domain, placement_.batchesPerRank}; });
    job.domain.forEachPage([&](Index page) {
        const bool withTree = !source.tree.isPeak.empty();
        const auto takeFrom = [&](auto& pages) {
            return withTree ? std::exchange(pages[page], {}) : std::decay_t<decltype(pages[page])>();
        };
        send(source.primaries[page], source.sets.primary[page], takeFrom(source.tree.node.primary),
             takeFrom(source.tree.isPeak));
        const Stored<Index> nodes = takeFrom(source.tree.node.secondary);
        send(source.secondaries[page], source.sets.secondary[page], nodes, Stored<u8>(filled<u8>(nodes.size(), 0)));
    });
    forEachExchange([](ByteExchange& exchange) { exchange.deliver(); });
}

void MemberExchange::send(StoredParticles& particles, Stored<Index>& sets, Stored<Index> nodes, Stored<u8> isPeak) {
    Route route;
    {
        const Buffer<Index> labels = sets.take();
        route.places = labelled(labels);
        if (route.places.empty()) return;
        const Buffer<Index> slots = gather(slotOfSet_, gather(labels, route.places));
        route.start = {0, slots.count()};
        if (firstSlot_.size() > 2) {
            const Route byBatch = routeBySlot(slots, firstSlot_);
            route = {gather(route.places, byBatch.places), byBatch.start};
            slot_.send(slots, byBatch);
        } else {
            slot_.send(slots, route.start);
        }
    }
    // What is held already goes first, to make room for what must be loaded.
    node_.send(nodes.take(), route);
    isPeak_.send(isPeak.take(), route);
    const auto sendFields = [&](bool coordinates) {
        field::All::forEach([&]<class Field>(Field field) {
            if (Field::kIsCoordinate == coordinates) fields_.get(field).send(particles.get(field).take(), route);
        });
    };
    sendFields(true);
    route.places = particles.placesOfFields(route.places);
    particles.order = {};
    sendFields(false);
}

Members MemberExchange::receive(Index batch) {
    const Index* slots = &placement_.firstSlot[job_.domain.ranks.rank() * placement_.batchesPerRank + batch];
    const Index sets = slots[1] - slots[0];
    Members members{{}, Segments({0}), node_.receive(batch), isPeak_.receive(batch)};
    field::All::forEach([&](auto field) { members.particles.get(field) = fields_.get(field).receive(batch); });
    Buffer<Index> set = lessOffset(slot_.receive(batch), slots[0]);
    if (batch + 1 == placement_.batchesPerRank) forEachExchange([](ByteExchange& exchange) { exchange.clear(); });

    Buffer<Index> order = sequence(set.size());
    if (job_.idsRepeat) refineOrder(order, contentHashes(members.particles));
    refineOrder(order, members.particles.get<field::Id>());
    set = gather(set, order);
    sortPairs(set, order, bitsFor(sets));
    members.groups = Segments(download(segmentStarts(std::exchange(set, {}), sets)));
    rearrange(members, order);
    ISOHALO_ASSERT(areWellFormed(members));
    return members;
}

void keepMembers(Members& members, const Buffer<u8>& flags) {
    std::vector<Index> sizes =
        countInSegments(members.groups, [flag = flags.data()] DEVICE(Index, Index i) { return flag[i] != 0; });
    std::erase(sizes, 0);
    members.groups = Segments::ofSizes(sizes);
    rearrange(members, selectFlagged(flags));
}

}  // namespace isohalo::BACKEND
