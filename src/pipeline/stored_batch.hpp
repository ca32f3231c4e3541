#pragma once

#include "backend/primitives.hpp"
#include "catalogue/file_cut.hpp"
#include "domain/store.hpp"
#include "isoden/node_record.hpp"
#include "pipeline/tables.hpp"
#include "properties/sphere_columns.hpp"

namespace isohalo::cpu {

/// A MeasuredBatch, as it waits.
struct StoredBatch {
    Store store;
    Stored<GroupRecord> groups{};
    Stored<SubhaloRecord> subhalos{};
    Stored<NodeRecord> nodes{};
    Stored<u64> id{}, row{};
    Stored<Index> subhalo{}, node{};
    Stored<double> groupRows{}, subhaloRows{};
    Stored<SatelliteMember> satellites{};
    Stored<GroupOffsets> offsets{};  ///< once the groups are in order
};

/// A batch's groups in memory, with their offsets.
struct PlacedGroups {
    explicit PlacedGroups(const StoredBatch& batch) : records(batch.groups.load()), offsets(batch.offsets.load()) {}

    /// Where each group starts in a table, such as &GroupOffsets::firstId.
    [[nodiscard]] Buffer<u64> firstRows(u64 GroupOffsets::*table) const {
        return tabulate<u64>(records.size(), [&](Index g) { return offsets.data()[g].*table; });
    }
    /// How many rows each group has there.
    [[nodiscard]] Buffer<Index> lengths(u64 GroupOffsets::*table) const {
        return tabulate<Index>(records.size(),
                               [&](Index g) { return static_cast<Index>(sizesOf(records.data()[g]).*table); });
    }
    /// Calls f(record, offsets, the group's rows of that table within the batch) on all threads.
    template <class Function>
    void forEachGroup(u64 GroupOffsets::*table, Function f) const {
        const Buffer<Index> starts = lengths(table);
        exclusiveScan(starts);
        forEach(records.size(), [&](Index g) {
            const u64 first = starts.data()[g];
            f(records.data()[g], offsets.data()[g], RowRange{first, first + sizesOf(records.data()[g]).*table});
        });
    }

    Buffer<GroupRecord> records;
    Buffer<GroupOffsets> offsets;
};

}  // namespace isohalo::cpu
