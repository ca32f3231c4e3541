#include "domain/decompose.hpp"

#include <algorithm>

#include "domain/exchange.hpp"
#include "domain/sample_sort.hpp"
#include "octree/hilbert.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {
namespace {

/// The keys at which each part but the first begins, from a sample that gives their sizes to about 1.5%.
std::vector<u64> splittersOfCurve(Domain& domain, const PagedParticles& primaries, const PagedParticles& secondaries,
                                  const std::uint16_t* curve) {
    constexpr u64 kKeysPerPart = 4096;
    u64 count = 0;
    for (Index page = 0; page < domain.pages(); ++page) count += u64{primaries[page].owned} + secondaries[page].owned;
    const u64 stride = 1 + sumOverRanks(domain.ranks, count) / (kKeysPerPart * domain.parts());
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
    return chooseSplitters(domain, sample);
}

Route routeAlongCurve(const Points& points, const RegionsView regions, const std::uint16_t* curve) {
    const auto partOf = [curve, regions, at = points.view()] DEVICE(Index i) {
        // The key's first word nearly always decides.
        const u64 coarse = hilbertKey(curve, at[i], 0) << 32;
        const Index part = regions.regionOf(coarse);
        const bool isCut = part < regions.splitterCount && regions.splitters[part] >> 32 == coarse >> 32;
        return isCut ? regions.regionOf(hilbertKey(curve, at[i], 1)) : part;
    };
    return routeTo(tabulate<u32>(points.count(), partOf), regions.splitterCount + 1);
}

/// A bit for each field, in the order of field::All.
using FieldBits = u64;

template <class Function>
void forEachFieldOf(FieldBits bits, Function f) {
    field::All::forEach([&](auto field) {
        if (bits & 1) f(field);
        bits >>= 1;
    });
}

/// The fields that any rank holds, in bundles that travel together. A bundle is held twice on its way, so it is no
/// larger than the velocities: a larger one would set the run's peak of memory.
std::vector<FieldBits> bundlesOf(Domain& domain, const PagedParticles& pages) {
    constexpr std::size_t kBundleBytes = sizeof(Velocity);
    FieldBits held = 0, bit = 1;
    field::All::forEach([&](auto field) {
        for (const StoredParticles& particles : pages) held |= particles.get(field).size() > 0 ? bit : 0;
        bit <<= 1;
    });
    for (const FieldBits theirs : domain.allGather(held)) held |= theirs;
    std::vector<FieldBits> bundles;
    std::size_t bytes = kBundleBytes;
    forEachFieldOf(held, [&]<class Field>(Field /*field*/) {
        bytes += sizeof(typename Field::Value);
        if (bytes > kBundleBytes) {
            bundles.push_back(0);
            bytes = sizeof(typename Field::Value);
        }
        bundles.back() |= held & (0 - held);
        held &= held - 1;
    });
    return bundles;
}

void moveParticles(Domain& domain, PagedParticles& pages, const std::uint16_t* curve) {
    std::vector<std::vector<Index>> starts;
    const Paged<Index> places = domain.keepEach<Index>([&](Index page) {
        const Route route = routeAlongCurve(pages[page].points(), domain.regions.view(), curve);
        starts.push_back(route.start);
        return route.places;
    });
    for (const FieldBits bundle : bundlesOf(domain, pages)) {
        ParticleTable<Exchange> exchanges;
        std::vector<ByteExchange*> together;
        forEachFieldOf(bundle, [&]<class Field>(Field field) {
            together.push_back(&(exchanges.get(field) = Exchange<typename Field::Value>(domain)));
        });
        domain.forEachPage([&](Index page) {
            const Route route{places[page].load(), starts[page]};
            forEachFieldOf(bundle,
                           [&](auto field) { exchanges.get(field).send(pages[page].get(field).take(), route); });
        });
        deliver(together);
        forEachFieldOf(bundle, [&](auto field) {
            domain.forEachPage(
                [&](Index page) { pages[page].get(field) = domain.store.keep(exchanges.get(field).receive(page)); });
            exchanges.get(field).clear();
        });
    }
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
    domain.regions = Regions(splittersOfCurve(domain, primaries, secondaries, curve.data()), domain.aspect);
    moveParticles(domain, primaries, curve.data());
    moveParticles(domain, secondaries, curve.data());
}

bool idsRepeat(Domain& domain, const PagedParticles& primaries, const PagedParticles& secondaries) {
    Exchange<u64> exchange(domain);
    int found = 0;
    domain.forEachPage([&](Index page) {
        if (found > 0) return;
        // Equal IDs all go to one part, and might not fit there. So each page is first searched alone.
        const Buffer<u64> ids =
            concatenate(primaries[page].get<field::Id>().load(), secondaries[page].get<field::Id>().load());
        found = holdsRepeats(ids) ? 1 : 0;
        if (found == 0 && domain.parts() > 1) exchange.send(ids, routeByHash(ids, domain.parts()));
    });
    if (sumOverRanks(domain.ranks, found) > 0) return true;
    exchange.deliver();
    domain.forEachPage([&](Index page) { found += holdsRepeats(exchange.receive(page)) ? 1 : 0; });
    return sumOverRanks(domain.ranks, found) > 0;
}

}  // namespace isohalo::BACKEND
