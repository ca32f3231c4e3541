#include "pipeline/members.hpp"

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

/// Tells apart particles that have one ID.
Buffer<u64> contentHashes(const Particles& particles) {
    return tabulate<u64>(particles.count(),
                         [points = particles.points.view(), velocity = particles.velocity.as<Point>().data(),
                          mass = particles.mass.as<u64>().data(), type = particles.type.data()] DEVICE(Index i) {
                             u64 hash = hashOf(points[i]);
                             if (velocity != nullptr) hash = mixBits(hash) + hashOf(velocity[i]);
                             if (mass != nullptr) hash = mixBits(hash) + mass[i];
                             return type != nullptr ? mixBits(hash) + type[i] : hash;
                         });
}

Buffer<Index> lessOffset(const Buffer<Index>& values, Index offset) {
    return tabulate<Index>(values.size(),
                           [offset, value = values.data()] DEVICE(Index i) { return value[i] - offset; });
}

/// One column at a time, so that only one is held twice.
void rearrange(Batch& batch, const Buffer<Index>& places) {
    Particles& particles = batch.members.particles;
    const auto move = [&](auto&... columns) { ((columns = gather(columns, places)), ...); };
    move(particles.points.x, particles.points.y, particles.points.z, particles.id, particles.velocity, particles.mass,
         particles.type, batch.members.node, batch.members.isPeak, batch.row);
}

}  // namespace

template <class Function>
void MemberExchange::forEachExchange(Function f) {
    for (ByteExchange* exchange : std::initializer_list<ByteExchange*>{&x_, &y_, &z_, &slot_, &node_, &id_, &row_,
                                                                       &velocity_, &mass_, &type_, &isPeak_})
        f(*exchange);
}

MemberExchange::MemberExchange(Job& job, MemberSource source)
    : job_(job),
      placement_(placeSets(job.tally({&source.sets.primary, &source.sets.secondary}, source.setCount), job.domain.plan,
                           job.domain.ranks.size())),
      slotOfSet_(upload(placement_.slotOfSet)),
      firstSlot_(upload(placement_.firstSlot)),
      x_(job.domain, placement_.batchesPerRank),
      y_(x_),
      z_(x_),
      slot_(x_),
      node_(x_),
      id_(job.domain, placement_.batchesPerRank),
      row_(id_),
      velocity_(job.domain, placement_.batchesPerRank),
      mass_(job.domain, placement_.batchesPerRank),
      type_(job.domain, placement_.batchesPerRank),
      isPeak_(type_) {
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

void MemberExchange::send(Cloud& cloud, Stored<Index>& sets, Stored<Index> nodes, Stored<u8> isPeak) {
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
    x_.send(cloud.x.take(), route);
    y_.send(cloud.y.take(), route);
    z_.send(cloud.z.take(), route);
    route.places = cloud.placesInColumns(route.places);
    cloud.order = {};
    velocity_.send(cloud.velocity.take(), route);
    id_.send(cloud.id.take(), route);
    mass_.send(cloud.mass.take(), route);
    type_.send(cloud.type.take(), route);
    row_.send(cloud.row.take(), route);
}

Batch MemberExchange::receive(Index batch) {
    const Index* slots = &placement_.firstSlot[job_.domain.ranks.rank() * placement_.batchesPerRank + batch];
    const Index sets = slots[1] - slots[0];
    Batch received{{{{x_.receive(batch), y_.receive(batch), z_.receive(batch)},
                     id_.receive(batch),
                     velocity_.receive(batch),
                     mass_.receive(batch),
                     type_.receive(batch)},
                    {},
                    node_.receive(batch),
                    isPeak_.receive(batch)},
                   row_.receive(batch)};
    Buffer<Index> set = lessOffset(slot_.receive(batch), slots[0]);
    if (batch + 1 == placement_.batchesPerRank) forEachExchange([](ByteExchange& exchange) { exchange.clear(); });

    Buffer<Index> order = sequence(set.size());
    if (job_.idsRepeat) refineOrder(order, contentHashes(received.members.particles));
    refineOrder(order, received.members.particles.id);
    set = gather(set, order);
    sortPairs(set, order, bitsFor(sets));
    received.members.groupStart = segmentStarts(std::exchange(set, {}), sets);
    rearrange(received, order);
    return received;
}

Batch keepMembers(const Batch& batch, const Buffer<u8>& flags) {
    const Buffer<Index> places = selectFlagged(flags);
    Batch kept = batch;
    rearrange(kept, places);
    std::vector<Index> start = download(tabulate<Index>(
        batch.members.groupStart.size(),
        [old = batch.members.groupStart.data(), place = places.data(), count = places.count()] DEVICE(Index set) {
            return partitionPoint(0, count, [&](Index i) { return place[i] < old[set]; });
        }));
    start.erase(std::unique(start.begin(), start.end()), start.end());
    kept.members.groupStart = upload(start);
    return kept;
}

}  // namespace isohalo::BACKEND
