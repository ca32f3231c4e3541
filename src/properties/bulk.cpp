#include "properties/bulk.hpp"

#include "core/assert.hpp"
#include "properties/halos.hpp"

namespace isohalo::BACKEND {
namespace {

using FirstMoments = Sums<double, 7>;
using TypeSums = Sums<double, 2 * kMaxTypes>;

Buffer<SetFrame> findFrames(const SetsView view, const Segments& sets, const u64* ids) {
    const Buffer<FirstMoments> moments = reduceSegments<FirstMoments>(sets, [view] DEVICE(Index set, Index i) {
        const Relative p = view.relative(set, i);
        const double m = p.weight;
        return FirstMoments{{m, m * p.x[0], m * p.x[1], m * p.x[2], m * p.v[0], m * p.v[1], m * p.v[2]}};
    });
    return tabulate<SetFrame>(sets.count(), [view, ids, moment = moments.data()] DEVICE(Index set) {
        const Index first = view.start[set];
        const double* sum = moment[set].value;
        const auto mean = [&](int k) { return sum[0] > 0 ? sum[k] / sum[0] : 0.0; };
        return SetFrame{ids[first],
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
            sums.value[type] = field::Type::listedAs(types[own]) == type ? 1 : 0;
            sums.value[kMaxTypes + type] = field::Type::weighedAs(types[own]) == type ? view.weight(own) : 0;
        }
        return sums;
    });
}

u32 nearestCoordinate(u32 origin, double steps, float share) {
    return origin + static_cast<u32>(std::llround(steps / share));
}

}  // namespace

SetSums Bulks::of(Index set, Index size, const Physics& physics) const {
    SetSums sums{physics, frames[set], hasMasses ? 1 : physics.greatestMass};
    sums.countByType[physics.onlyType] = size;
    sums.weightByType[physics.onlyType] = frames[set].mean.weight;
    for (int type = 0; type < kMaxTypes && !byType.empty(); ++type) {
        sums.countByType[type] = static_cast<i64>(byType[set].value[type]);
        sums.weightByType[type] = byType[set].value[kMaxTypes + type];
    }
    return sums;
}

Bulks measureBulks(const Particles& particles, const Segments& sets, Aspect aspect) {
    ISOHALO_ASSERT(std::ranges::adjacent_find(sets.hostStart()) == sets.hostStart().end());  // no set is empty
    const SetsView view(particles, sets, aspect);
    const Buffer<SetFrame> frames = findFrames(view, sets, particles.get<field::Id>().data());
    Bulks bulks{frames, downloadLong(frames), {}, view.mass != nullptr};
    if (const u8* types = particles.get<field::Type>().data())
        bulks.byType = downloadLong(sumByType(view, sets, types));
    return bulks;
}

HostVector<GroupRecord> measureGroups(const Members& members, const Physics& physics) {
    const Aspect aspect = physics.grid.aspect;
    Bulks bulks = measureBulks(members.particles, members.groups, aspect);
    bulks.framesForKernels = {};  // the records need the room
    HostVector<GroupRecord> groups =
        tabulateOnHost<GroupRecord>(members.groups.count(), [](Index) { return GroupRecord{}; });
    forEachOnHost(groups.size(), [&](Index g) {
        const auto& [id, origin, velocity, mean] = bulks.frames[g];
        groups[g].evaluate(bulks.of(g, members.groups.size(g), physics));
        groups[g].lowestId = id;
        groups[g].centre = {nearestCoordinate(origin.x, mean.x[0], aspect.x),
                            nearestCoordinate(origin.y, mean.x[1], aspect.y),
                            nearestCoordinate(origin.z, mean.x[2], aspect.z)};
    });
    return groups;
}

}  // namespace isohalo::BACKEND
