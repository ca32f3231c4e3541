#include "pipeline/local_catalogue.hpp"

#include "catalogue/column_writer.hpp"
#include "domain/host_rows.hpp"
#include "domain/scratch_file.hpp"
#include "pipeline/group_order.hpp"
#include "pipeline/shared_arrays.hpp"
#include "pipeline/sorted_copy.hpp"

namespace isohalo {
namespace cpu {
namespace {

template <class T>
void updateStored(const Store& store, Stored<T>& stored, const std::function<void(std::span<T>)>& update) {
    const Buffer<T> values = stored.take();
    update({values.data(), values.size()});
    stored = store.keep(values);
}

template <class T>
std::span<const T> rowsAs(std::span<const std::byte> bytes) {
    return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
}

/// Writes one table after another. Each is cut evenly by its own rows, since the first groups have most of the others'.
struct TableWriter {
    const Request& request;
    const CatalogueContents& contents;
    HostRoom& room;
    std::span<StoredBatch> batches;
    GroupOffsets end;

    /// Writes a table with a run of rows for each group. valuesOf(batch, its groups) gives up a batch's rows, and
    /// write(piece) takes some of the table's. A row is `width` values.
    template <class T, class Source, class Taker>
    void writeRuns(u64 GroupOffsets::*table, Source valuesOf, Taker write, std::size_t width = 1) const {
        // Where rows need not travel, boxes of one piece stay in the cache, and take no fresh memory.
        const bool rowsStay = room.all.ranks.size() == 1 && room.budget == 0;
        HostRows rows(room, end.*table, width * sizeof(T), request.sink.fileCount(),
                      rowsStay ? kRowsPerPiece : ~u64{0});
        for (StoredBatch& batch : batches) {
            const PlacedGroups groups(batch);
            const Buffer<Index> lengths = table == &GroupOffsets::row ? Buffer<Index>() : groups.lengths(table);
            rows.add(groups.firstRows(table), lengths, valuesOf(batch, groups).template as<u8>());
        }
        rows.write([&](RowRange, std::span<const std::byte> bytes) {
            write(TablePiece<T>{rowsAs<T>(bytes), end.*table});
        });
    }

    /// Empties the batches, so it comes last.
    void groups() const {
        const auto valuesOf = [](StoredBatch& batch, const PlacedGroups& placed) {
            placed.forEachGroup(&GroupOffsets::row, [](GroupRecord& group, const GroupOffsets& offsets, RowRange) {
                assignRows(group, offsets);
            });
            batch = {batch.store};
            return placed.records;
        };
        writeRuns<GroupRecord>(&GroupOffsets::row, valuesOf, [&](const TablePiece<GroupRecord>& piece) {
            writeGroups(request.sink, piece, request.setup.physics.typeCount, contents.withSubhalos);
        });
    }

    /// The subhalos or the nodes.
    template <class Record, class Taker>
    void records(u64 GroupOffsets::*table, Stored<Record> StoredBatch::*stored, Taker write) const {
        const auto valuesOf = [&](StoredBatch& batch, const PlacedGroups& placed) {
            Buffer<Record> all = (batch.*stored).take();
            placed.forEachGroup(table, [&](const GroupRecord&, const GroupOffsets& offsets, RowRange own) {
                assignRows(std::span(all.data() + own.first, own.size()), offsets);
            });
            return all;
        };
        writeRuns<Record>(table, valuesOf, write);
    }

    /// The chosen properties of the groups or the subhalos.
    void chosen(u64 GroupOffsets::*table, Stored<double> StoredBatch::*stored, const RowPlan& plan) const {
        if (plan.width == 0) return;
        const auto valuesOf = [&](StoredBatch& batch, const PlacedGroups&) { return (batch.*stored).take(); };
        const auto write = [&](const TablePiece<double>& piece) { writeChosen(request.sink, piece, plan); };
        writeRuns<double>(table, valuesOf, write, plan.width);
    }

    void ids() const {
        const auto valuesOf = [](StoredBatch& batch, const PlacedGroups&) { return batch.id.take(); };
        writeRuns<u64>(&GroupOffsets::firstId, valuesOf, [&](const TablePiece<u64>& piece) {
            request.sink.appendView(
                {"IDs/ID", 1, "1",
                 "members, group by group: its subhalos in order, most bound first, then the rest by ID", piece.rows},
                piece.total);
        });
    }

    /// A column of /Particles with rows of another table: the group's first, plus the member's place from there.
    struct Reference {
        const char* name;
        const char* meaning;
        u64 GroupOffsets::*table;
        Stored<Index> StoredBatch::*places;  ///< null for the group's own row
    };

    static void fill(const Reference& column, const StoredBatch& batch, const PlacedGroups& placed, i64* values,
                     std::size_t width) {
        const Buffer<Index> places = column.places != nullptr ? (batch.*column.places).load() : Buffer<Index>();
        const Index otherwise = column.places != nullptr ? kNone : 0;
        placed.forEachGroup(&GroupOffsets::firstId, [&](const GroupRecord&, const GroupOffsets& offsets, RowRange own) {
            for (u64 i = own.first; i < own.end; ++i) {
                const Index place = places.empty() ? otherwise : places.data()[i];
                values[i * width] = place == kNone ? -1 : static_cast<i64>(offsets.*column.table + place);
            }
        });
    }

    void particles() const {
        std::vector<Reference> columns{{"Group", "row of /Group; -1 for none", &GroupOffsets::row, nullptr}};
        if (contents.withGroupTrees)
            columns.push_back({"Node", "row of /IsoDen; -1 for none", &GroupOffsets::firstNode, &StoredBatch::node});
        if (contents.withSubhalos || request.withTree) {
            columns.push_back(
                {"Subhalo", "row of /Subhalo; -1 for none", &GroupOffsets::firstSubhalo, &StoredBatch::subhalo});
        }
        const std::size_t width = columns.size();
        const u64 total = request.snapshot.info().particleCount();
        HostRows rows(room, total, width * sizeof(i64), request.sink.fileCount());
        for (const StoredBatch& batch : batches) {
            const PlacedGroups placed(batch);
            const Buffer<i64> values(batch.row.size() * width);
            for (std::size_t k = 0; k < width; ++k) fill(columns[k], batch, placed, values.data() + k, width);
            rows.add(batch.row.load(), {}, values.as<u8>());
        }
        rows.write([&](RowRange range, std::span<const std::byte> bytes) {
            const ColumnWriter writer(request.sink, "Particles", range.size(), total);
            for (std::size_t k = 0; k < width; ++k) {
                writer.write(columns[k].name, 1, "1", columns[k].meaning,
                             [&](u64 row, int) { return rowsAs<i64>(bytes)[row * width + k]; });
            }
        });
    }

    void all(const std::function<void()>& completeGroups) const {
        std::optional<SortedCopy> copy;
        if (request.sortedSnapshot != nullptr) copy.emplace(request.snapshot, room, batches, end, contents.idsRepeat);
        if (contents.withSubhalos) {
            records(&GroupOffsets::firstSubhalo, &StoredBatch::subhalos, [&](const TablePiece<SubhaloRecord>& piece) {
                writeSubhalos(request.sink, piece, request.setup.physics.typeCount);
            });
        }
        if (contents.withGroupTrees) {
            records(&GroupOffsets::firstNode, &StoredBatch::nodes, [&](const TablePiece<NodeRecord>& piece) {
                writeNodes(request.sink, piece, request.setup.options);
            });
        }
        chosen(&GroupOffsets::firstSubhalo, &StoredBatch::subhaloRows, contents.properties.subhalos);
        ids();
        if (request.setup.options.particles) particles();
        completeGroups();
        chosen(&GroupOffsets::row, &StoredBatch::groupRows, contents.properties.groups);
        groups();
        if (copy) copy->write(*request.sortedSnapshot);
    }
};

}  // namespace
}  // namespace cpu

LocalCatalogue::LocalCatalogue(const Request& request, Collectives& all, bool isOnDisk)
    : request_(request),
      room_{all, request.run.memory, request.run.scratch, isOnDisk, [&] { request.stages.poll(); }},
      store_(std::make_unique<cpu::Store>(room_.tierFor(0), room_.scratch)) {}

LocalCatalogue::~LocalCatalogue() = default;

void LocalCatalogue::add(MeasuredBatch batch) {
    if (batch.groups.empty()) return;
    bytes_ += batch.groups.size() * (sizeof(GroupRecord) + sizeof(GroupOffsets)) +
              batch.subhalos.size() * sizeof(SubhaloRecord) + batch.nodes.size() * sizeof(NodeRecord) +
              batch.id.values.size_bytes() + batch.row.values.size_bytes() + batch.subhalo.values.size_bytes() +
              batch.node.values.size_bytes() + (batch.groupRows.size() + batch.subhaloRows.size()) * sizeof(double) +
              batch.satellites.size() * sizeof(SatelliteMember);
    if (!room_.isFull && !room_.holdsResults(bytes_)) {
        room_.isFull = true;
        warnIfScratchIsInMemory(request_.run);
        *store_ = cpu::Store(Tier::disk, room_.scratch);
    }
    const auto keep = [&](auto array) { return store_->keep(cpu::bufferOf(std::move(array))); };
    batches_.push_back({*store_, keep(SharedArray<GroupRecord>::of(std::move(batch.groups))),
                        keep(SharedArray<SubhaloRecord>::of(std::move(batch.subhalos))),
                        keep(SharedArray<NodeRecord>::of(std::move(batch.nodes))), keep(batch.id), keep(batch.row),
                        keep(batch.subhalo), keep(batch.node),
                        keep(SharedArray<double>::of(std::move(batch.groupRows))),
                        keep(SharedArray<double>::of(std::move(batch.subhaloRows))),
                        keep(SharedArray<SatelliteMember>::of(std::move(batch.satellites)))});
}

std::size_t LocalCatalogue::batchCount() const { return batches_.size(); }

void LocalCatalogue::withGroups(std::size_t batch, const std::function<void(std::span<GroupRecord>)>& update) {
    if (batch >= batches_.size()) return update({});
    cpu::updateStored(batches_[batch].store, batches_[batch].groups, update);
}

void LocalCatalogue::withGroupRows(std::size_t batch,
                                   const std::function<void(std::span<const GroupRecord>, std::span<double>)>& update) {
    if (batch >= batches_.size()) return update({}, {});
    const cpu::Buffer<GroupRecord> groups = batches_[batch].groups.load();
    cpu::updateStored<double>(batches_[batch].store, batches_[batch].groupRows, [&](std::span<double> rows) {
        update({groups.data(), groups.size()}, rows);
    });
}

HostVector<SatelliteMember> LocalCatalogue::takeSatelliteMembers(std::size_t batch) {
    if (batch >= batches_.size()) return {};
    return cpu::downloadLong(batches_[batch].satellites.take());
}

void LocalCatalogue::order(const CatalogueContents& contents, Summary& summary) {
    const cpu::CatalogueSize size = cpu::orderGroups(room_, batches_);
    summary.groups = size.end.row;
    summary.subhalos = size.end.firstSubhalo;
    summary.groupedParticles = size.end.firstId;
    summary.largestGroup = size.largestGroup;
    if (contents.withGroupTrees) summary.treeNodes = size.end.firstNode;
    end_ = size.end;
}

std::vector<GroupOffsets> LocalCatalogue::offsetsOf(std::size_t batch) const {
    return cpu::download(batches_[batch].offsets.load());
}

void LocalCatalogue::write(const CatalogueContents& contents, const std::function<void()>& completeGroups) {
    cpu::TableWriter{request_, contents, room_, batches_, end_}.all(completeGroups);
    batches_.clear();
}

}  // namespace isohalo
