#pragma once

#include "domain/store.hpp"
#include "octree/tree.hpp"

namespace isohalo::BACKEND {

/// A part's particles of one kind, primary or secondary. After arrange() the points are in curve order, with any ghosts
/// behind them. The other columns are seldom read, and stay in the order in which they came until arrangeColumns().
struct Cloud {
    Index owned = 0;
    Stored<u32> x, y, z;
    Stored<u64> id;
    Stored<Velocity> velocity;
    Stored<double> mass;
    Stored<u8> type;
    Stored<u64> row;      ///< in the input; only for the /Particles table
    Stored<Index> order;  ///< where each point's values are in those columns; absent once they are in curve order
    Stored<u32> boxes;

    /// Calls f with a pointer to each member that has a value for every particle as it comes.
    template <class Function>
    static void forEachColumn(Function f) {
        for (const auto column : {&Cloud::x, &Cloud::y, &Cloud::z}) f(column);
        for (const auto column : {&Cloud::id, &Cloud::row}) f(column);
        f(&Cloud::velocity);
        f(&Cloud::mass);
        f(&Cloud::type);
    }

    void arrange(const Store& store);
    /// Spares `order`, and the copies that inCurveOrder() would make.
    void arrangeColumns(const Store& store);
    /// Builds the tree too.
    void setPoints(const Points& points, const Store& store);

    [[nodiscard]] Points points() const { return {x.load(), y.load(), z.load()}; }
    [[nodiscard]] Tree tree() const { return {points(), TreeShape(leavesFor(x.size())), boxes.load()}; }
    template <class T>
    [[nodiscard]] Buffer<T> inCurveOrder(const Stored<T>& column) const {
        return column.size() > 0 && order.size() > 0 ? gather(column.load(), order.load()) : column.load();
    }
    /// Where the values of some points are in the other columns.
    [[nodiscard]] Buffer<Index> placesInColumns(const Buffer<Index>& chosen) const {
        return order.size() > 0 ? gather(order.load(), chosen) : chosen;
    }
};

/// A cloud for each page of a rank.
using Clouds = std::vector<Cloud>;

}  // namespace isohalo::BACKEND
