#include "track/track_tables.hpp"

#include <algorithm>

#include "catalogue/column_writer.hpp"
#include "domain/host_rows.hpp"

namespace isohalo {
namespace {

struct NumberedTrack {
    i64 id;
    TrackRecord record;
};

/// Rows on their way to a table.
template <class T>
struct PendingRows {
    void add(u64 row, const T& value) {
        rows.push_back(row);
        values.push_back(value);
    }
    void sendTo(cpu::HostRows& table) const { table.add(cpu::upload(rows), {}, cpu::upload(values).template as<u8>()); }

    std::vector<u64> rows;
    std::vector<T> values;
};

/// Writes columns from a piece of a table of tracks.
struct TrackColumns {
    TrackColumns(CatalogueSink& sink, const char* table, RowRange rows, u64 total, std::span<const std::byte> bytes)
        : writer(sink, table, rows.size(), total), tracks(reinterpret_cast<const NumberedTrack*>(bytes.data())) {}

    template <class T>
    void write(const std::string& name, const char* unit, const char* meaning, T TrackRecord::*member) const {
        if constexpr (std::is_same_v<T, Triple>) {
            writer.write(name, 3, unit, meaning,
                         [&](std::size_t row, int axis) { return (tracks[row].record.*member)[axis]; });
        } else {
            writer.write(name, 1, unit, meaning, [&](std::size_t row, int) { return tracks[row].record.*member; });
        }
    }
    void writeShared(const std::string& prefix) const {
        writer.write(prefix + "TrackID", 1, "1", "The same in every frame for one subhalo",
                     [&](std::size_t row, int) { return tracks[row].id; });
        write(prefix + "PeakMass", "mass", "Greatest SubhaloMass of its track so far", &TrackRecord::peakMass);
        write(prefix + "PeakVmax", "velocity", "Greatest SubhaloVmax of its track so far", &TrackRecord::peakVmax);
    }

    ColumnWriter writer;
    const NumberedTrack* tracks;
};

constexpr const char* kDescendantMeaning = "Its row in the next frame; -1 if it has none";

void writeSubhaloColumns(const TrackColumns& columns) {
    columns.writeShared("Subhalo");
    columns.writer.write("SubhaloDescendant", 1, "1", kDescendantMeaning, [](std::size_t, int) { return i64{-1}; });
    columns.write("SubhaloBirthSnap", "1", "Number of its track's first frame", &TrackRecord::birthFrame);
    columns.write("SubhaloInfallSnap", "1", "Number of its last frame as a central; -1 if it never was one",
                  &TrackRecord::infallFrame);
    columns.write("SubhaloInfallMass", "mass", "SubhaloMass in that frame; 0 without one", &TrackRecord::infallMass);
    columns.write("SubhaloInfallVmax", "velocity", "SubhaloVmax in that frame; 0 without one",
                  &TrackRecord::infallVmax);
}

void writeOrphanColumns(const TrackColumns& columns) {
    columns.writeShared("");
    columns.write("Pos", "comoving length", "Position of its last most bound tracer", &TrackRecord::position);
    columns.write("Vel", "velocity", "Peculiar velocity of that tracer", &TrackRecord::velocity);
    columns.write("GroupNr", "1", "Row of that tracer's group; -1 for none", &TrackRecord::group);
    columns.write("DeathSnap", "1", "Number of the frame in which it ended; -1 if it lives, but has no group",
                  &TrackRecord::deathFrame);
    columns.write("DescendantTrackID", "1", "The track that took it; -1 for none", &TrackRecord::descendant);
}

std::vector<i64> numberTracks(const LocalTracks& tracks, std::span<const GroupOffsets> offsets, u64 earlierTracks) {
    std::vector<i64> ids(tracks.size());
    std::vector<Index> newborn;
    for (Index t = 0; t < tracks.size(); ++t) {
        ids[t] = tracks[t].id;
        if (tracks[t].id == LocalTrack::kNewborn && tracks[t].isLiving()) newborn.push_back(t);
    }
    std::ranges::sort(newborn, {}, [&](Index t) { return std::pair(tracks[t].group, tracks[t].rank); });
    for (std::size_t k = 0; k < newborn.size(); ++k) {
        const Index group = tracks[newborn[k]].group;
        const bool follows = k > 0 && tracks[newborn[k - 1]].group == group;
        ids[newborn[k]] =
            follows ? ids[newborn[k - 1]] + 1 : static_cast<i64>(earlierTracks + offsets[group].firstNewTrack);
    }
    return ids;
}

}  // namespace

struct TrackTables::Rows {
    /// Calls f(first ID, records) for each of this rank's boxes.
    template <class Function>
    void forEachBoxOfRecords(Function f) const {
        for (Index box = 0; box < records.layout().boxesPerRank; ++box) {
            const cpu::Buffer<TrackRecord> own = records.valuesOf(box).as<TrackRecord>();
            f(records.layout().rowsOf(room.all.ranks.rank(), box).first,
              std::span<const TrackRecord>(own.data(), own.size()));
        }
    }

    HostRoom& room;
    StateCounts earlier, now;
    CatalogueSink &catalogue, &descendantSink;
    cpu::HostRows subhalos{room, now.subhalos, sizeof(NumberedTrack), static_cast<u64>(catalogue.fileCount())};
    cpu::HostRows descendants{room, earlier.subhalos, sizeof(i64), static_cast<u64>(descendantSink.fileCount())};
    cpu::HostRows records{room, now.tracks, sizeof(TrackRecord), static_cast<u64>(room.all.ranks.size())};
};

TrackTables::TrackTables(HostRoom& room, const StateCounts& earlier, const StateCounts& now, CatalogueSink& catalogue,
                         CatalogueSink& descendants)
    : rows_(new Rows{room, earlier, now, catalogue, descendants}) {}

TrackTables::~TrackTables() = default;

std::vector<i64> TrackTables::add(LocalTracks& tracks, std::span<const GroupOffsets> offsets) {
    std::vector<i64> ids = numberTracks(tracks, offsets, rows_->earlier.tracks);
    const auto rowOf = [&](const LocalTrack& track) {
        return track.rank == kNone ? -1 : static_cast<i64>(offsets[track.group].firstSubhalo + track.rank);
    };
    PendingRows<NumberedTrack> subhalos;
    PendingRows<i64> descendants;
    PendingRows<TrackRecord> records;
    for (Index t = 0; t < tracks.size(); ++t) {
        if (ids[t] < 0) continue;
        const LocalTrack& track = tracks[t];
        TrackRecord& record = tracks[t].record;
        if (record.row >= 0)
            descendants.add(record.row, rowOf(track.descendant == kNone ? track : tracks[track.descendant]));
        record.row = rowOf(track);
        record.group = offsets.empty() ? -1 : static_cast<i64>(offsets[track.group].row);
        record.parent = track.parent == kNone ? -1 : ids[track.parent];
        if (track.descendant != kNone) record.descendant = ids[track.descendant];
        if (record.row >= 0) subhalos.add(record.row, {ids[t], record});
        records.add(ids[t], record);
    }
    subhalos.sendTo(rows_->subhalos);
    descendants.sendTo(rows_->descendants);
    records.sendTo(rows_->records);
    return ids;
}

void TrackTables::write(const StateFiles& state) {
    Rows& all = *rows_;
    all.subhalos.write([&](RowRange rows, std::span<const std::byte> bytes) {
        writeSubhaloColumns({all.catalogue, "Subhalo", rows, all.now.subhalos, bytes});
    });
    all.descendants.write([&](RowRange rows, std::span<const std::byte> bytes) {
        const std::span values(reinterpret_cast<const i64*>(bytes.data()), rows.size());
        all.descendantSink.appendView({"Subhalo/SubhaloDescendant", 1, "1", kDescendantMeaning, values},
                                      all.earlier.subhalos);
    });

    all.records.deliver();
    u64 own = 0;
    all.forEachBoxOfRecords([&](u64 first, std::span<const TrackRecord> records) {
        state.writeTracks(first, records);
        own += std::ranges::count(records, -1, &TrackRecord::row);
    });
    const std::vector<u64> counts = all.room.all.allGather(own);
    u64 next = std::reduce(counts.begin(), counts.begin() + all.room.all.ranks.rank());
    const u64 total = all.now.tracks - all.now.subhalos;
    cpu::HostRows orphans(all.room, total, sizeof(NumberedTrack), all.catalogue.fileCount());
    all.forEachBoxOfRecords([&](u64 first, std::span<const TrackRecord> records) {
        PendingRows<NumberedTrack> pending;
        for (std::size_t k = 0; k < records.size(); ++k) {
            if (records[k].row < 0) pending.add(next++, {static_cast<i64>(first + k), records[k]});
        }
        pending.sendTo(orphans);
    });
    orphans.write([&](RowRange rows, std::span<const std::byte> bytes) {
        writeOrphanColumns({all.catalogue, "Orphan", rows, total, bytes});
    });
}

}  // namespace isohalo
