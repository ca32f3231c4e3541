#pragma once

#include <functional>

#include "io/hdf5.hpp"
#include "trees/tree_order.hpp"

namespace isohalo::trees {

template <class T>
hdf5::Handle writeDataset(hid_t parent, const std::string& name, const std::vector<T>& values, std::size_t width = 1) {
    hdf5::Handle dataset = hdf5::createDataset(parent, name, hdf5::nativeType<T>(), values.size() / width, width);
    hdf5::writeRows(dataset, 0, values.size() / width, hdf5::nativeType<T>(), values.data());
    return dataset;
}

/// Writes a column under its name without the table, with its unit and description.
void writeColumn(hid_t parent, const Column& column);

/// Copies a group of attributes, such as "Parameters", into a new group of that name.
hdf5::Handle copyAttributes(const Catalogue& catalogue, const std::string& group, hid_t root);

/// An HDF5 group whose datasets have a row for each node, in the given order.
class TreeTable {
public:
    TreeTable(hid_t group, const Series& series, const NodeOrder& order)
        : group_(group), series_(series), order_(order) {}

    /// Writes valueOf(node), as T.
    template <class T, class Function>
    void write(const std::string& name, Function valueOf) const {
        std::vector<T> values;
        values.reserve(order_.nodes.size());
        for (const i64 node : order_.nodes) values.push_back(static_cast<T>(valueOf(node)));
        writeDataset(group_, name, values).close();
    }

    /// Calls take(column) with columns of the catalogues, in this table's order. A column of /Group has the value of
    /// each node's group. Only as many are read at once as fit a fixed size, but at least one.
    void gather(const std::vector<std::string>& names, const std::function<void(Column&)>& take) const;

private:
    [[nodiscard]] std::vector<Column> gatherAtOnce(std::vector<std::string> names) const;

    hid_t group_;
    const Series& series_;
    const NodeOrder& order_;
};

}  // namespace isohalo::trees
