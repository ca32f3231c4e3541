// Writes the catalogue's tables from what the stages return.
#pragma once

#include <span>

#include "isoden/node_record.hpp"
#include "isohalo/catalogue.hpp"
#include "isohalo/options.hpp"
#include "properties/columns.hpp"
#include "properties/property_plan.hpp"

namespace isohalo {

/// Where a group starts in each table: the sum of the sizes of the groups before it.
struct GroupOffsets {
    u64 row = 0, firstId = 0, firstSubhalo = 0, firstNode = 0, firstNewTrack = 0;
    column::LenType::Value byType{};  ///< in the sorted snapshot

    void operator+=(const GroupOffsets& sizes);
};

/// How many rows a group has in each table.
inline GroupOffsets sizesOf(const GroupRecord& group) {
    return {1,
            static_cast<u64>(group.get<column::Len>()),
            static_cast<u64>(group.get<column::SubhaloCount>()),
            group.nodeCount,
            group.newTracks,
            group.get<column::LenType>()};
}

// These fill the columns that give rows and offsets: of a group, of its subhalos, and of the nodes of its tree.
void assignRows(GroupRecord& group, const GroupOffsets& offsets);
void assignRows(std::span<SubhaloRecord> subhalos, const GroupOffsets& offsets);
void assignRows(std::span<NodeRecord> nodes, const GroupOffsets& offsets);

/// The next rows of a table of `total`.
template <class Record>
struct TablePiece {
    std::span<const Record> rows;
    u64 total = rows.size();
};

void writeGroups(CatalogueSink& sink, const TablePiece<GroupRecord>& groups, int typeCount, bool withSubhalos);
void writeSubhalos(CatalogueSink& sink, const TablePiece<SubhaloRecord>& subhalos, int typeCount);
/// The datasets of the chosen properties. Here a row is plan.width values of `piece`.
void writeChosen(CatalogueSink& sink, const TablePiece<double>& piece, const RowPlan& plan);

inline const char* densityUnitName(bool phase) {
    return phase ? "mass / (comoving length * velocity)^3" : "mass / comoving length^3";
}

/// Writes /IsoDen. The trees of groups have the column Group too.
void writeNodes(CatalogueSink& sink, const TablePiece<NodeRecord>& piece, const FinderOptions& options);

}  // namespace isohalo
