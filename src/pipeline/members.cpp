#include "pipeline/members.hpp"

#include "core/assert.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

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

/// Whether each set is sorted by ID.
bool areWellFormed(const Members& members) {
    const std::vector<u64> ids = download(members.particles.get<field::Id>());
    const auto isAmiss = [&](Index first, Index end) { return !std::is_sorted(ids.data() + first, ids.data() + end); };
    return std::ranges::adjacent_find(members.groups.hostStart(), isAmiss) == members.groups.hostStart().end();
}

/// Where the members of one page go.
struct MemberRoute {
    Buffer<Index> places;
    std::vector<Index> start, hostStart;  ///< of each box for the back end; and beyond those, of each for the host
};

template <class T>
void sendColumn(const Buffer<T>& inRouteOrder, const MemberRoute& route, Exchange<T>& exchange,
                HostVector<T>& forHost) {
    if (inRouteOrder.empty()) return;
    exchange.send(inRouteOrder.slice(0, route.start.back()), route.start);
    if (route.hostStart.back() > 0)
        forHost = downloadLong(inRouteOrder.slice(route.start.back(), route.hostStart.back()));
}

struct Destinations {
    Buffer<Index> box, slot;  ///< by label
    Index boxes, hostBoxes;
};

void sendPage(MemberPages::Page& page, const Destinations& to, MemberExchange& exchange, HostGroups* host) {
    MemberRoute route;
    MemberTable<HostVector> forHost;
    {
        Buffer<Index> labels = page.get<label::Set>().take();
        route.places = selectLabelled(labels);
        if (route.places.empty()) return;
        labels = gather(labels, route.places);
        route.start = {0, labels.count()};
        if (to.boxes + to.hostBoxes > 1) {
            const Route byBox = routeTo(gather(to.box, labels), to.boxes + to.hostBoxes);
            route = {gather(route.places, byBox.places), byBox.start, {}};
            labels = gather(labels, byBox.places);
        }
        for (Index box = to.boxes; box < route.start.size(); ++box)
            route.hostStart.push_back(route.start[box] - route.start[to.boxes]);
        route.start.resize(to.boxes + 1);
        sendColumn(gather(to.slot, labels), route, exchange.get<label::Set>(), forHost.get<label::Set>());
    }
    // What is in curve order is held already, and goes first, to make room for what must be loaded.
    for (const bool inCurveOrder : {true, false}) {
        label::AndFields::forEach([&]<class Field>(Field field) {
            if (Field::kIsCoordinate != inCurveOrder) return;
            const auto values = gather(page.get(field).take(), route.places);
            sendColumn(values, route, exchange.get(field), forHost.get(field));
        });
        if (page.order.size() > 0) route.places = gather(page.order.take(), route.places);
    }
    if (route.hostStart.back() > 0) host->send(std::move(forHost), route.hostStart);
}

std::vector<MemberPages::Page> pagesOf(const PagedParticles& particles) {
    std::vector<MemberPages::Page> pages(particles.size());
    for (std::size_t page = 0; page < pages.size(); ++page) {
        field::All::forEach([&](auto field) { pages[page].get(field) = particles[page].get(field); });
        pages[page].count = particles[page].owned;
        pages[page].order = particles[page].order;
    }
    return pages;
}

}  // namespace

MemberPages::MemberPages(const Job& job) : primaries(pagesOf(job.primaries)), secondaries(pagesOf(job.secondaries)) {}

void sendMembers(Domain& domain, MemberPages members, const Placement& placement, MemberExchange& exchange,
                 HostGroups* host) {
    const auto ranks = static_cast<Index>(domain.ranks.size());
    const Destinations to{upload(placement.box), upload(placement.slot), placement.batchesPerRank * ranks,
                          placement.hostBatchesPerRank * ranks};
    domain.forEachPage([&](Index page) {
        for (MemberPages::Page* own : {&members.primaries[page], &members.secondaries[page]}) {
            sendPage(*own, to, exchange, host);
            *own = {};
        }
    });
    exchange.deliver();
    if (host != nullptr) host->deliver();
}

MemberExchange::MemberExchange(Domain& domain, Index batchesPerRank) : batches(batchesPerRank) {
    label::AndFields::forEach([&](auto field) { get(field) = {domain, batches}; });
}

void MemberExchange::deliver() {
    std::vector<ByteExchange*> all;
    label::AndFields::forEach([&](auto field) { all.push_back(&get(field)); });
    BACKEND::deliver(all);
}

Members MemberExchange::receive(Index batch, Index sets, bool idsRepeat) {
    Members members{{},
                    Segments({0}),
                    get<label::Node>().receive(batch),
                    get<label::IsPeak>().receive(batch),
                    get<label::Density>().receive(batch),
                    get<label::LinkRadius>().receive(batch),
                    get<label::Source>().receive(batch),
                    get<label::Seed>().receive(batch)};
    field::All::forEach([&](auto field) { members.particles.get(field) = get(field).receive(batch); });
    Buffer<Index> slots = get<label::Set>().receive(batch);
    if (batch + 1 == batches) label::AndFields::forEach([&](auto field) { get(field).clear(); });
    if (slots.empty()) return members;

    Buffer<Index> order = sequence(slots.size());
    if (idsRepeat) refineOrder(order, contentHashes(members.particles));
    refineOrder(order, members.particles.get<field::Id>());
    slots = gather(slots, order);
    sortPairs(slots, order, bitsFor(sets));
    members.groups = Segments(download(segmentStarts(std::exchange(slots, {}), sets)));
    rearrange(members, order);
    members.curve = {order, order.count()};  // each part has sent its members along the curve
    ISOHALO_ASSERT(areWellFormed(members));
    return members;
}

}  // namespace isohalo::BACKEND
