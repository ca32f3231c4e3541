#include "domain/stored_particles.hpp"

#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {

void StoredParticles::sortPoints(Aspect boxAspect, const Store& store) {
    if (owned == 0) return;
    Points sorted{get<field::X>().take(), get<field::Y>().take(), get<field::Z>().take()};
    order = store.keep(sortAlongCurve(sorted));
    setPoints(sorted, boxAspect, store);
}

void StoredParticles::sortFields(const Store& store) {
    field::All::forEach([&]<class Field>(Field field) {
        if constexpr (!Field::kIsCoordinate) get(field) = store.keep(inCurveOrder(field));
    });
    order = {};
}

void StoredParticles::setPoints(const Points& points, Aspect boxAspect, const Store& store) {
    get<field::X>() = store.keep(points.x);
    get<field::Y>() = store.keep(points.y);
    get<field::Z>() = store.keep(points.z);
    aspect = boxAspect;
    boxes = store.keep(buildTree(points, aspect).boxes);
}

void StoredParticles::keepOnly(const HeldFields& kept) {
    bool needsOrder = false;
    field::All::forEach([&]<class Field>(Field field) {
        if (!kept.get(field)) get(field) = {};
        needsOrder = needsOrder || (!Field::kIsCoordinate && get(field).size() > 0);
    });
    if (!needsOrder) order = {};
}

}  // namespace isohalo::BACKEND
