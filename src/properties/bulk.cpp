#include "properties/bulk.hpp"

#include "halos/halos.hpp"

namespace isohalo::BACKEND {
namespace {

using FirstMoments = Sums<double, 7>;
using TypeSums = Sums<double, 2 * kMaxTypes>;

Buffer<Frame> findFrames(const SetsView view, const Segments& sets, const u64* ids) {
    const Buffer<FirstMoments> moments = reduceSegments<FirstMoments>(sets, [view] DEVICE(Index set, Index i) {
        const Relative p = view.relative(set, i);
        const double m = p.weight;
        return FirstMoments{{m, m * p.x[0], m * p.x[1], m * p.x[2], m * p.v[0], m * p.v[1], m * p.v[2]}};
    });
    return tabulate<Frame>(sets.count(), [view, ids, moment = moments.data()] DEVICE(Index set) {
        if (view.start[set] == view.start[set + 1]) return Frame{};
        const Index first = view.start[set];
        const double* sum = moment[set].value;
        const auto mean = [&](int k) { return sum[0] > 0 ? sum[k] / sum[0] : 0.0; };
        return Frame{ids[first],
                     view.points[first],
                     view.velocityOf(first),
                     {sum[0], {mean(1), mean(2), mean(3)}, {mean(4), mean(5), mean(6)}}};
    });
}

Buffer<TypeSums> sumByType(const SetsView view, const Segments& sets, const u8* types) {
    return reduceSegments<TypeSums>(sets, [view, types] DEVICE(Index, Index own) {
        TypeSums sums;
        // Indexing by the type would put the sums in a GPU's local memory.
        for (int type = 0; type < kMaxTypes; ++type) {
            sums.value[type] = types[own] == type ? 1 : 0;
            sums.value[kMaxTypes + type] = sums.value[type] * view.weight(own);
        }
        return sums;
    });
}

u32 nearestCoordinate(u32 origin, double shift) { return origin + static_cast<u32>(std::llround(shift)); }

}  // namespace

Triple positionOf(const Grid& grid, Point point, const Triple& shift) {
    return {grid.position(0, point.x, shift[0]), grid.position(1, point.y, shift[1]),
            grid.position(2, point.z, shift[2])};
}

Bulk Bulks::of(Index set, Index size, const Physics& physics) const {
    const Frame& frame = frames[set];
    const Relative& mean = frame.mean;
    const double massPerWeight = hasMasses ? 1 : physics.greatestMass;
    Bulk bulk;
    bulk.len = size;
    bulk.mass = mean.weight * massPerWeight;
    bulk.centreOfMass = positionOf(physics.grid, frame.origin, {mean.x[0], mean.x[1], mean.x[2]});
    bulk.velocityPeculiar = {frame.originVelocity.x + mean.v[0], frame.originVelocity.y + mean.v[1],
                             frame.originVelocity.z + mean.v[2]};
    if (byType.empty()) {
        bulk.lenByType[physics.onlyType] = bulk.len;
        bulk.massByType[physics.onlyType] = bulk.mass;
        return bulk;
    }
    for (int type = 0; type < kMaxTypes; ++type) {
        bulk.lenByType[type] = static_cast<i64>(byType[set].value[type]);
        bulk.massByType[type] = byType[set].value[kMaxTypes + type] * massPerWeight;
    }
    return bulk;
}

Bulks measureBulks(const Particles& particles, const Segments& sets) {
    const SetsView view(particles, sets);
    Bulks bulks{downloadLong(findFrames(view, sets, particles.id.data())), {}, !particles.mass.empty()};
    if (!particles.type.empty()) bulks.byType = downloadLong(sumByType(view, sets, particles.type.data()));
    return bulks;
}

HostVector<GroupRecord> measureGroups(const Members& members, const Physics& physics) {
    if (members.particles.count() == 0) return {};
    const Segments sets(download(members.groupStart));
    const Bulks bulks = measureBulks(members.particles, sets);
    return tabulateOnHost<GroupRecord>(sets.count(), [&](Index g) {
        const Frame& frame = bulks.frames[g];
        const Bulk bulk = bulks.of(g, sets.size(g), physics);
        return GroupRecord{
            bulk,
            frame.id,
            bulk.centreOfMass,
            {nearestCoordinate(frame.origin.x, frame.mean.x[0]), nearestCoordinate(frame.origin.y, frame.mean.x[1]),
             nearestCoordinate(frame.origin.z, frame.mean.x[2])}};
    });
}

}  // namespace isohalo::BACKEND
