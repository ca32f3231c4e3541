#include "domain/decompose.hpp"

#include <algorithm>

#include "domain/exchange.hpp"
#include "octree/hilbert.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

/// The keys at which each part but the first begins, from a sample that gives their sizes to about 1.5%.
Buffer<u64> chooseSplitters(Domain& domain, const PagedParticles& primaries, const PagedParticles& secondaries,
                            const std::uint16_t* curve) {
    constexpr u64 kSamplesPerPart = 4096;
    u64 count = 0;
    for (Index page = 0; page < domain.pages(); ++page) count += u64{primaries[page].owned} + secondaries[page].owned;
    const u64 stride = 1 + sumOverRanks(domain.ranks, count) / (kSamplesPerPart * domain.parts());
    std::vector<u64> sample;
    for (const PagedParticles* pages : {&primaries, &secondaries}) {
        for (const StoredParticles& particles : *pages) {
            const Points points = particles.points();
            const std::vector<u64> keys =
                download(tabulate<u64>(particles.owned / stride, [=, at = points.view()] DEVICE(Index i) {
                    return hilbertKey(curve, at[static_cast<Index>(i * stride + mixBits(i) % stride)], 1);
                }));
            sample.insert(sample.end(), keys.begin(), keys.end());
        }
    }
    sample = domain.replicate(std::move(sample));
    std::sort(sample.begin(), sample.end());
    std::vector<u64> splitters(domain.parts() - 1);
    for (std::size_t part = 1; part < domain.parts() && !sample.empty(); ++part) {
        splitters[part - 1] = sample[sample.size() * part / domain.parts()];
    }
    return upload(splitters);
}

Route routeAlongCurve(const Points& points, const Buffer<u64>& splitters, const std::uint16_t* curve) {
    return routeTo(tabulate<u32>(points.count(),
                                 [curve, at = points.view(), splitter = splitters.data(),
                                  count = splitters.count()] DEVICE(Index i) {
                                     const auto partOf = [&](u64 key) {
                                         return partitionPoint(0, count, [&](Index j) { return splitter[j] <= key; });
                                     };
                                     // The key's first word nearly always decides.
                                     const u64 coarse = hilbertKey(curve, at[i], 0) << 32;
                                     const Index part = partOf(coarse);
                                     return part < count && splitter[part] >> 32 == coarse >> 32
                                                ? partOf(hilbertKey(curve, at[i], 1))
                                                : part;
                                 }),
                   splitters.count() + 1);
}

/// Field by field, so that only one is ever held twice.
void moveParticles(Domain& domain, PagedParticles& pages, const Buffer<u64>& splitters, const std::uint16_t* curve) {
    std::vector<std::vector<Index>> starts;
    const Paged<Index> places = domain.keepEach<Index>([&](Index page) {
        const Route route = routeAlongCurve(pages[page].points(), splitters, curve);
        starts.push_back(route.start);
        return route.places;
    });
    field::All::forEach([&]<class Field>(Field field) {
        u64 held = 0;
        for (const StoredParticles& particles : pages) held += particles.get(field).size();
        if (sumOverRanks(domain.ranks, held) == 0) return;
        Exchange<typename Field::Value> exchange(domain);
        domain.forEachPage([&](Index page) {
            exchange.send(pages[page].get(field).take(), Route{places[page].load(), starts[page]});
        });
        exchange.deliver();
        domain.forEachPage([&](Index page) { pages[page].get(field) = domain.store.keep(exchange.receive(page)); });
    });
    for (StoredParticles& particles : pages) particles.owned = static_cast<Index>(particles.get<field::X>().size());
}

Route routeByHash(const Buffer<u64>& ids, Index parts) {
    return routeTo(tabulate<u32>(ids.size(), [parts, id = ids.data()] DEVICE(
                                                 Index i) { return (mixBits(id[i]) >> 32) * parts >> 32; }),
                   parts);
}

bool holdsRepeats(const Buffer<u64>& ids) {
    Buffer<Index> order = sequence(ids.size());
    refineOrder(order, ids);
    return !selectWhere(ids.size(), [id = ids.data(), which = order.data()] DEVICE(Index i) {
                return i > 0 && id[which[i]] == id[which[i - 1]];
            }).empty();
}

}  // namespace

void decompose(Domain& domain, PagedParticles& primaries, PagedParticles& secondaries) {
    if (domain.parts() == 1) return;
    const Buffer<std::uint16_t> curve = hilbertTable();
    const Buffer<u64> splitters = chooseSplitters(domain, primaries, secondaries, curve.data());
    moveParticles(domain, primaries, splitters, curve.data());
    moveParticles(domain, secondaries, splitters, curve.data());
}

bool idsRepeat(Domain& domain, const PagedParticles& primaries, const PagedParticles& secondaries) {
    Exchange<u64> exchange(domain);
    int found = 0;
    for (const PagedParticles* pages : {&primaries, &secondaries}) {
        domain.forEachPage([&](Index page) {
            // Equal IDs all go to one part, and might not fit there. So each page is first searched alone.
            const Buffer<u64> ids = (*pages)[page].get<field::Id>().load();
            if (found == 0 && holdsRepeats(ids)) found = 1;
            const bool alone = domain.parts() == 1 && secondaries[page].owned == 0;
            if (found == 0 && !alone) exchange.send(ids, routeByHash(ids, domain.parts()));
        });
    }
    if (sumOverRanks(domain.ranks, found) > 0) return true;
    exchange.deliver();
    domain.forEachPage([&](Index page) { found += holdsRepeats(exchange.receive(page)) ? 1 : 0; });
    return sumOverRanks(domain.ranks, found) > 0;
}

}  // namespace isohalo::BACKEND
