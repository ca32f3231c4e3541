#include "trees/tree_table.hpp"

#include <algorithm>

#include "io/failure.hpp"

namespace isohalo::trees {
namespace {

/// 256 MiB. Every batch opens all files again, so small series take all their columns in one.
constexpr u64 kValuesInBatch = u64{1} << 25;

const Column& declaredColumn(const Series& series, const std::string& name) {
    if (!series.last().has(name)) io::reject(series.frames().back().path(), "the catalogue has no column {}", name);
    return series.last().column(name);
}

}  // namespace

void writeColumn(hid_t parent, const Column& column) {
    const std::string name = column.name.substr(column.name.find('/') + 1);
    hdf5::Handle dataset =
        std::visit([&](const auto& values) { return writeDataset(parent, name, values, column.width); }, column.values);
    hdf5::writeAttribute(dataset, "unit", column.unit);
    hdf5::writeAttribute(dataset, "description", column.description);
    dataset.close();
}

hdf5::Handle copyAttributes(const Catalogue& catalogue, const std::string& group, hid_t root) {
    hdf5::Handle copy = hdf5::createGroup(root, group);
    if (!catalogue.attributes().contains(group)) return copy;
    for (const auto& attribute : catalogue.attributes().at(group))
        std::visit([&](const auto& value) { hdf5::writeAttribute(copy, attribute.first, value); }, attribute.second);
    return copy;
}

void TreeTable::gather(const std::vector<std::string>& names, const std::function<void(Column&)>& take) const {
    for (auto name = names.begin(); name != names.end();) {
        std::vector<std::string> batch;
        for (u64 values = 0; name != names.end(); ++name) {
            values += declaredColumn(series_, *name).width * order_.nodes.size();
            if (values > kValuesInBatch && !batch.empty()) break;
            batch.push_back(*name);
        }
        for (Column& column : gatherAtOnce(batch)) take(column);
    }
}

std::vector<Column> TreeTable::gatherAtOnce(std::vector<std::string> names) const {
    std::vector<Column> gathered;
    for (const std::string& name : names) {
        Column& column = gathered.emplace_back(declaredColumn(series_, name));
        if (column.width == 0) io::reject(series_.frames().back().path(), "it is damaged: its {} has no width", name);
        std::visit([&](auto& values) { values.resize(order_.nodes.size() * column.width); }, column.values);
    }
    names.emplace_back("Subhalo/SubhaloGroupNr");
    for (const SeriesFrame& frame : series_.frames()) {
        const CheckedColumns columns = frame.read(names);
        const std::vector<i64> groups = columns.rows("Subhalo/SubhaloGroupNr", frame.groups);
        for (Column& whole : gathered) {
            const Column& part = columns.column(whole.name);
            if (part.width != whole.width || part.values.index() != whole.values.index()) {
                io::reject(frame.path(), "its {} differs in type or width from that of {}", whole.name,
                           series_.frames().back().path());
            }
            const bool isOfGroups = whole.name.starts_with("Group/");
            std::visit(
                [&]<class T>(std::vector<T>& into) {
                    const auto& from = std::get<std::vector<T>>(part.values);
                    for (i64 row = 0; row < frame.subhalos; ++row) {
                        std::copy_n(&from[(isOfGroups ? groups[row] : row) * whole.width], whole.width,
                                    &into[order_.places[frame.firstNode + row] * whole.width]);
                    }
                },
                whole.values);
        }
    }
    return gathered;
}

}  // namespace isohalo::trees
