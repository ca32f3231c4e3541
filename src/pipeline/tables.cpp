#include "pipeline/tables.hpp"

#include <fmt/core.h>

#include "catalogue/column_writer.hpp"

namespace isohalo {
namespace {

/// Returns the offsets, and moves them past the members of a group or a subhalo.
column::LenType::Value stepPast(column::LenType::Value& offsets, const column::LenType::Value& lengths) {
    const column::LenType::Value before = offsets;
    for (int type = 0; type < kMaxTypes; ++type) offsets[type] += lengths[type];
    return before;
}

/// Writes the column whose value in each row lies `stride` bytes after the last, as `count` numbers.
template <class T>
void writeColumn(const ColumnWriter& writer, const column::ColumnInfo& info, const char* members, const T* first,
                 std::size_t stride, std::size_t count) {
    const auto write = [&](const Variant& variant, const T* values, std::size_t width) {
        writer.write(writer.table() + info.name + variant.name, width, info.unit,
                     fmt::format(fmt::runtime(info.meaning), variant.meaning), [&](std::size_t row, int k) {
                         return reinterpret_cast<const T*>(reinterpret_cast<const char*>(values) + row * stride)[k];
                     });
    };
    if (info.variants.empty()) write({"", members}, first, count);
    for (std::size_t k = 0; k < info.variants.size(); ++k) write(info.variants[k], first + k, 1);
}

template <class Record>
void writeRecords(CatalogueSink& sink, const char* table, const char* members, std::span<const Record> records,
                  std::size_t typeCount, const HeldFields& fields, bool withSubhalos) {
    const ColumnWriter writer(sink, table, records.size());
    const Record none{};
    Record::Columns::forEach([&]<class Column>(Column column) {
        if (!Column::isWritten(fields, withSubhalos)) return;
        const auto& first = (records.empty() ? none : records.front()).get(column);
        if constexpr (std::is_arithmetic_v<typename Column::Value>) {
            writeColumn(writer, Column::info, members, &first, sizeof(Record), 1);
        } else {
            const std::size_t count = first.size() == kMaxTypes ? typeCount : first.size();
            writeColumn(writer, Column::info, members, first.data(), sizeof(Record), count);
        }
    });
}

}  // namespace

void assignRows(std::span<GroupRecord> groups, std::span<SubhaloRecord> subhalos) {
    column::LenType::Value offsets{};
    for (i64 row = 0, next = 0; row < std::ssize(groups); ++row) {
        GroupRecord& group = groups[row];
        auto within = group.get<column::GroupOffsets>() = stepPast(offsets, group.get<column::LenType>());
        const i64 count = group.get<column::SubhaloCount>();
        group.get<column::FirstSubhalo>() = count > 0 ? next : -1;
        for (i64 rank = 0; rank < count; ++rank) {
            SubhaloRecord& subhalo = subhalos[next++];
            subhalo.get<column::GroupRow>() = row;
            subhalo.get<column::RankInGroup>() = rank;
            subhalo.get<column::SubhaloOffsets>() = stepPast(within, subhalo.get<column::LenType>());
        }
    }
}

void writeHalos(CatalogueSink& sink, std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos,
                int typeCount, const HeldFields& fields, bool withSubhalos) {
    writeRecords(sink, "Group", "members", groups, typeCount, fields, withSubhalos);
    if (!withSubhalos) return;
    writeRecords(sink, "Subhalo", "bound particles, without those of its own subhalos", subhalos, typeCount, fields,
                 true);
}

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
    nodes.write("PeakPos", 3, "comoving length", "position of the densest particle",
                [&](Index node, int axis) { return positionOf(table.grid, peak(node).point)[axis]; });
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
