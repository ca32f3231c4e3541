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
void writeRecords(CatalogueSink& sink, const char* table, const char* members, const TablePiece<Record>& piece,
                  std::size_t typeCount, bool withSubhalos) {
    const std::span<const Record> records = piece.rows;
    const ColumnWriter writer(sink, table, records.size(), piece.total);
    const Record none{};
    Record::Columns::forEach([&]<class Column>(Column column) {
        if (!Column::isWritten(withSubhalos)) return;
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

void GroupOffsets::operator+=(const GroupOffsets& sizes) {
    row += sizes.row;
    firstId += sizes.firstId;
    firstSubhalo += sizes.firstSubhalo;
    firstNode += sizes.firstNode;
    firstNewTrack += sizes.firstNewTrack;
    stepPast(byType, sizes.byType);
}

void assignRows(GroupRecord& group, const GroupOffsets& offsets) {
    group.get<column::GroupOffsets>() = offsets.byType;
    group.get<column::FirstSubhalo>() =
        group.get<column::SubhaloCount>() > 0 ? static_cast<i64>(offsets.firstSubhalo) : -1;
}

void assignRows(std::span<SubhaloRecord> subhalos, const GroupOffsets& offsets) {
    column::LenType::Value within = offsets.byType;
    for (i64 rank = 0; rank < std::ssize(subhalos); ++rank) {
        SubhaloRecord& subhalo = subhalos[rank];
        subhalo.get<column::GroupRow>() = static_cast<i64>(offsets.row);
        subhalo.get<column::RankInGroup>() = rank;
        subhalo.get<column::SubhaloOffsets>() = stepPast(within, subhalo.get<column::LenType>());
    }
}

void assignRows(std::span<NodeRecord> nodes, const GroupOffsets& offsets) {
    for (NodeRecord& node : nodes) {
        node.group = static_cast<i64>(offsets.row);
        if (node.parent >= 0) node.parent += static_cast<i64>(offsets.firstNode);
    }
}

void writeGroups(CatalogueSink& sink, const TablePiece<GroupRecord>& groups, int typeCount, bool withSubhalos) {
    writeRecords(sink, "Group", "members", groups, typeCount, withSubhalos);
}

void writeSubhalos(CatalogueSink& sink, const TablePiece<SubhaloRecord>& subhalos, int typeCount) {
    writeRecords(sink, "Subhalo", "bound particles, without those of its own subhalos", subhalos, typeCount, true);
}

void writeChosen(CatalogueSink& sink, const TablePiece<double>& piece, const RowPlan& plan) {
    for (const RowColumn& column : plan.columns) {
        const std::size_t slash = column.path.find('/');
        const ColumnWriter writer(sink, column.path.substr(0, slash), piece.rows.size() / plan.width, piece.total);
        writer.write(column.path.substr(slash + 1), column.width, column.unit, column.meaning,
                     [&](std::size_t row, int k) { return piece.rows[row * plan.width + column.offset + k]; });
    }
}

void writeNodes(CatalogueSink& sink, const TablePiece<NodeRecord>& piece, const FinderOptions& options) {
    const std::span<const NodeRecord> nodes = piece.rows;
    const ColumnWriter writer(sink, "IsoDen", nodes.size(), piece.total);
    const auto write = [&](const char* name, const char* unit, const char* meaning, auto member) {
        writer.write(name, 1, unit, meaning, [&](std::size_t row, int) { return nodes[row].*member; });
    };
    const char* density = densityUnitName(options.density == DensityKind::phase);
    write("Parent", "1", "row of the node that this one joins; -1 at a root", &NodeRecord::parent);
    if (options.haloTree == HaloTreeKind::groups) write("Group", "1", "row of /Group", &NodeRecord::group);
    write("IsLeaf", "1", "1 for a node without children", &NodeRecord::isLeaf);
    write("PeakID", "1", "ID of the densest particle", &NodeRecord::peakId);
    writer.write("PeakPos", 3, "comoving length", "position of the densest particle",
                 [&](std::size_t row, int axis) { return nodes[row].peakPosition[axis]; });
    write("PeakDensity", density, "density of the densest particle", &NodeRecord::peakDensity);
    write("OverlapDensity", density, "density at which the node joins its parent; 0 at a root",
          &NodeRecord::overlapDensity);
    write("Len", "1", "primary particles in this node itself", &NodeRecord::length);
    write("TotalLen", "1", "primary particles in this node and all under it", &NodeRecord::totalLength);
}

}  // namespace isohalo
