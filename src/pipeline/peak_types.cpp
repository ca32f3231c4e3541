#include "pipeline/peak_types.hpp"

#include <algorithm>
#include <iterator>

#include "halos/anchors.hpp"
#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {
namespace {

/// A field of a page's own particles in curve order, and no ghost's. The page gives it up.
template <class Field>
Buffer<typename Field::Value> takeOwned(StoredParticles& particles, Field field) {
    const Buffer<typename Field::Value> values = particles.get(field).take();
    if (values.empty()) return {};
    if (Field::kIsCoordinate) return values.slice(0, particles.owned);
    return particles.order.size() > 0 ? gather(values, particles.order.load()) : values;
}

void dividePage(Job& job, Index page, Labels& labels) {
    const Store& store = job.domain.store;
    StoredParticles &primaries = job.primaries[page], &secondaries = job.secondaries[page];
    const auto takeBoth = [&](auto field) {
        return concatenate(takeOwned(primaries, field), takeOwned(secondaries, field));
    };
    const Buffer<u8> types = takeBoth(field::Type{});
    const unsigned peakTypes = job.request.setup.peakTypeBits();
    std::array<Buffer<Index>, 2> places;
    std::array<StoredParticles, 2> divided;
    {
        const Points all{takeBoth(field::X{}), takeBoth(field::Y{}), takeBoth(field::Z{})};
        for (const int side : {0, 1}) {
            const Buffer<Index> chosen =
                selectWhere(types.size(), TypeTest{types.data(), side == 0 ? peakTypes : ~peakTypes, 0});
            divided[side].aspect = job.domain.aspect;
            if (chosen.empty()) continue;
            Points points = gather(all, chosen);
            places[side] = gather(chosen, sortAlongCurve(points));
            divided[side].owned = chosen.count();
            divided[side].setPoints(points, job.domain.aspect, store);
        }
    }
    const auto divide = [&](const auto& values, auto& first, auto& second) {
        first = store.keep(gather(values, places[0]));
        second = store.keep(gather(values, places[1]));
    };
    field::All::forEach([&]<class Field>(Field field) {
        if constexpr (std::is_same_v<Field, field::Type>) {
            divide(types, divided[0].get(field), divided[1].get(field));
        } else if constexpr (!Field::kIsCoordinate) {
            divide(takeBoth(field), divided[0].get(field), divided[1].get(field));
        }
    });
    divide(concatenate(labels.primary[page].take(), labels.secondary[page].take()), labels.primary[page],
           labels.secondary[page]);
    primaries = std::move(divided[0]);
    secondaries = std::move(divided[1]);
}

}  // namespace

void divideByPeakTypes(Job& job, Labels& labels) {
    const Setup& setup = job.request.setup;
    job.enter(Stage::sort);
    job.ghosts.reset();
    job.domain.forEachPage([&](Index page) { dividePage(job, page, labels); });
    std::vector<int> others;
    std::ranges::merge(setup.primaryTypes, setup.secondaryTypes, std::back_inserter(others));
    std::erase_if(others, [&](int type) { return (setup.peakTypeBits() >> type & 1) != 0; });
    job.primaryTypes = setup.peakTypes;
    job.secondaryTypes = std::move(others);
}

}  // namespace isohalo::BACKEND
