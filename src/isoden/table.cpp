#include "isoden/table.hpp"

#include <algorithm>

#include "catalogue/column_writer.hpp"

namespace isohalo {

void writeHaloTree(CatalogueSink& sink, const HaloTreeTable& table) {
    const HaloTree& tree = table.tree;
    const ColumnWriter nodes(sink, "IsoDen", tree.size());
    const auto peak = [&](Index node) -> const DensityKey& { return table.peaks[tree.peak[node]]; };
    const char* density = densityUnitName(table.phase);
    nodes.write("Parent", 1, "1", "row of the node that this one joins; -1 at a root",
                [&](Index node, int) { return tree.parent[node] == kNone ? i64{-1} : i64{tree.parent[node]}; });
    nodes.write("IsLeaf", 1, "1", "1 for a node without children",
                [&](Index node, int) { return i32{tree.isLeaf(node)}; });
    nodes.write("PeakID", 1, "1", "ID of the densest particle", [&](Index node, int) { return peak(node).id; });
    nodes.write("PeakPos", 3, "comoving length", "position of the densest particle", [&](Index node, int axis) {
        const Point at = peak(node).point;
        return table.grid.position(axis, axis == 0 ? at.x : axis == 1 ? at.y : at.z);
    });
    nodes.write("PeakDensity", 1, density, "density of the densest particle",
                [&](Index node, int) { return peak(node).density * table.densityUnit; });
    nodes.write("OverlapDensity", 1, density, "density at which the node joins its parent; 0 at a root",
                [&](Index node, int) { return std::max(tree.join[node].density, 0.0F) * table.densityUnit; });
    nodes.write("Len", 1, "1", "primary particles in this node itself",
                [&](Index node, int) { return static_cast<i64>(table.length[node]); });
    nodes.write("TotalLen", 1, "1", "primary particles in this node and all under it",
                [&](Index node, int) { return static_cast<i64>(table.totalLength[node]); });
}

}  // namespace isohalo
