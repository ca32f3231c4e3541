#include "domain/cloud.hpp"

#include "octree/hilbert.hpp"

namespace isohalo::BACKEND {

void Cloud::arrange(const Store& store) {
    if (owned == 0) return;
    Points sorted{x.take(), y.take(), z.take()};
    order = store.keep(sortAlongCurve(sorted));
    setPoints(sorted, store);
}

void Cloud::arrangeColumns(const Store& store) {
    const auto move = [&](auto&... columns) { ((columns = store.keep(inCurveOrder(columns))), ...); };
    move(id, row, velocity, mass, type);
    order = {};
}

void Cloud::setPoints(const Points& points, const Store& store) {
    x = store.keep(points.x);
    y = store.keep(points.y);
    z = store.keep(points.z);
    boxes = store.keep(buildTree(points).boxes);
}

}  // namespace isohalo::BACKEND
