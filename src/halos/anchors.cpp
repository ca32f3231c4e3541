#include "halos/anchors.hpp"

#include "octree/hilbert.hpp"
#include "octree/neighbours.hpp"
#include "particles/ordering.hpp"

namespace isohalo::BACKEND {

Buffer<Index> nearestAmong(const Particles& particles, const Buffer<Index>& queries, const Buffer<Index>& donors,
                           float reach, Aspect aspect, bool idsRepeat) {
    Buffer<Index> nearest = filled<Index>(queries.size(), 0xff);
    if (queries.empty() || donors.empty()) return nearest;
    Points asking = gather(particles.points(), queries), points = gather(particles.points(), donors);
    const Buffer<Index> askingOrder = sortAlongCurve(asking);
    const Buffer<Index> sorted = gather(donors, sortAlongCurve(points));
    const Buffer<Index> byId = orderById(gather(particles.get<field::Id>(), sorted), points, idsRepeat);
    scatter(relabel(nearestRanks(buildTree(points, aspect), invert(byId), asking, reach), gather(sorted, byId)),
            askingOrder, nearest);
    return nearest;
}

Buffer<Index> anchorsOf(const Members& members, unsigned primaryTypes, float reach, Aspect aspect, bool idsRepeat) {
    const Particles& particles = members.particles;
    const auto ofTypes = [&](unsigned bits) {
        return selectWhere(particles.count(), TypeTest{particles.get<field::Type>().data(), bits, 0});
    };
    const Buffer<Index> secondaries = ofTypes(~primaryTypes);
    if (secondaries.empty()) return {};
    Buffer<Index> anchors = sequence(particles.count());
    scatter(nearestAmong(particles, secondaries, ofTypes(primaryTypes), reach, aspect, idsRepeat), secondaries,
            anchors);
    return anchors;
}

}  // namespace isohalo::BACKEND
