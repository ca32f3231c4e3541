#include "isoden/table.hpp"

#include <algorithm>

namespace isohalo {

void writeHaloTree(CatalogueSink& sink, const HaloTreeTable& table) {
    const HaloTree& tree = table.tree;
    const auto write = [&](const char* name, const char* unit, const char* description, std::size_t width,
                           auto valueOf) {
        std::vector<decltype(valueOf(0, 0))> values(tree.size() * width);
        forEachOnHost(tree.size(), [&](Index node) {
            for (std::size_t axis = 0; axis < width; ++axis)
                values[node * width + axis] = valueOf(node, static_cast<int>(axis));
        });
        sink.append({std::string("IsoDen/") + name, width, unit, description, std::move(values)}, tree.size());
    };
    const auto peak = [&](Index node) -> const Height& { return table.peaks[tree.peak[node]]; };
    const char* density = densityUnitName(table.phase);
    write("Parent", "1", "row of the node that this one joins; -1 at a root", 1,
          [&](Index node, int) { return tree.parent[node] == kNone ? i64{-1} : i64{tree.parent[node]}; });
    write("IsLeaf", "1", "1 for a node without children", 1, [&](Index node, int) { return i32{tree.isLeaf(node)}; });
    write("PeakID", "1", "ID of the densest particle", 1, [&](Index node, int) { return peak(node).id; });
    write("PeakPos", "comoving length", "position of the densest particle", 3, [&](Index node, int axis) {
        const Point at = peak(node).point;
        return table.grid.position(axis, axis == 0 ? at.x : axis == 1 ? at.y : at.z);
    });
    write("PeakDensity", density, "density of the densest particle", 1,
          [&](Index node, int) { return peak(node).density * table.densityUnit; });
    write("OverlapDensity", density, "density at which the node joins its parent; 0 at a root", 1,
          [&](Index node, int) { return std::max(tree.join[node].density, 0.0F) * table.densityUnit; });
    write("Len", "1", "primary particles in this node itself", 1,
          [&](Index node, int) { return static_cast<i64>(table.length[node]); });
    write("TotalLen", "1", "primary particles in this node and all under it", 1,
          [&](Index node, int) { return static_cast<i64>(table.totalLength[node]); });
}

}  // namespace isohalo
