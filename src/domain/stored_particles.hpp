#pragma once

#include <vector>

#include "domain/store.hpp"
#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// A part's particles of one kind, primary or secondary. After sortPoints() the coordinates are in curve order, with
/// any ghosts behind them. The other fields are seldom read, and stay in the order in which they came until
/// sortFields().
struct StoredParticles : ParticleTable<Stored> {
    Index owned = 0;      ///< how many particles there are, without the ghosts
    Stored<Index> order;  ///< where each point's other fields are; absent once those are in curve order
    Stored<u32> boxes;    ///< of the search tree
    Aspect aspect;        ///< of the search tree

    void sortPoints(Aspect boxAspect, const Store& store);
    /// Saves the memory of `order`, and of the copies that inCurveOrder() would make.
    void sortFields(const Store& store);
    /// Replaces the coordinates, and builds the search tree over them.
    void setPoints(const Points& points, Aspect boxAspect, const Store& store);
    /// Frees the other fields.
    void keepOnly(const HeldFields& kept);

    [[nodiscard]] Points points() const {
        return {get<field::X>().load(), get<field::Y>().load(), get<field::Z>().load()};
    }
    [[nodiscard]] Tree tree() const {
        return {points(), TreeShape(leavesFor(get<field::X>().size())), boxes.load(), aspect};
    }
    template <class Field>
    [[nodiscard]] Buffer<typename Field::Value> inCurveOrder(Field field = {}) const {
        static_assert(!Field::kIsCoordinate);
        return get(field).size() > 0 && order.size() > 0 ? gather(get(field).load(), order.load()) : get(field).load();
    }
    /// Where the other fields of some points are.
    [[nodiscard]] Buffer<Index> placesOfFields(const Buffer<Index>& chosen) const {
        return order.size() > 0 ? gather(order.load(), chosen) : chosen;
    }
};

/// The particles of each page of a rank.
using PagedParticles = std::vector<StoredParticles>;

}  // namespace isohalo::BACKEND
