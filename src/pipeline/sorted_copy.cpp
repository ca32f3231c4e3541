#include "pipeline/sorted_copy.hpp"

#include <cstring>

namespace isohalo::cpu {
namespace {

constexpr u64 kInNoGroup = ~u64{0};
/// Datasets travel together up to this many bytes for a particle. All at once would hold the whole snapshot twice.
constexpr std::size_t kBytesTogether = 64;

/// The members' rows in the input. Those of a subhalo, or of a group's rest, that share an ID come in input order.
Buffer<u64> inputRowsOf(const StoredBatch& batch, const PlacedGroups& placed, bool idsRepeat) {
    Buffer<u64> rows = batch.row.load();
    if (!idsRepeat) return rows;
    const Buffer<u64> ids = batch.id.load();
    const Buffer<Index> subhalos = batch.subhalo.load();
    const auto label = [&](Index i) { return std::pair(subhalos.empty() ? kNone : subhalos.data()[i], ids.data()[i]); };
    const Buffer<Index> bySlot = sequence(rows.size());
    const Buffer<Index> byRow = sequence(rows.size());
    placed.forEachGroup(&GroupOffsets::firstId, [&](const GroupRecord&, const GroupOffsets&, RowRange own) {
        std::sort(bySlot.data() + own.first, bySlot.data() + own.end,
                  [&](Index a, Index b) { return std::pair(label(a), a) < std::pair(label(b), b); });
        std::sort(byRow.data() + own.first, byRow.data() + own.end, [&](Index a, Index b) {
            return std::pair(label(a), rows.data()[a]) < std::pair(label(b), rows.data()[b]);
        });
    });
    Buffer<u64> settled(rows.size());
    scatter(gather(rows, byRow), bySlot, settled);
    return settled;
}

void copyStrided(std::size_t count, std::size_t bytes, const std::byte* from, std::size_t fromStride, std::byte* to,
                 std::size_t toStride) {
    forEach(count, [=](Index i) { std::memcpy(to + i * toStride, from + i * fromStride, bytes); });
}

/// A snapshot that every rank can read counts as that of one holder.
io::Holdings holdingsOrWhole(const Snapshot& snapshot) {
    const io::Holdings* holdings = io::holdingsOf(snapshot);
    return holdings != nullptr ? *holdings : io::Holdings({snapshot.info().counts}, 0);
}

/// The input rows that each rank reads.
std::vector<u64> readingStarts(const Snapshot& snapshot, u64 ranks) {
    const io::Holdings* holdings = io::holdingsOf(snapshot);
    return holdings != nullptr ? holdings->rankStarts() : rankStartsOf(snapshot.info().particleCount(), {ranks, ranks});
}

std::size_t rowBytesOf(std::span<const CopiedDataset> datasets) {
    std::size_t bytes = 0;
    for (const CopiedDataset& dataset : datasets) bytes += dataset.rowBytes();
    return bytes;
}

/// Some rows of the datasets, side by side.
Buffer<u8> readTogether(std::span<const CopiedDataset> datasets, RowRange rows) {
    const std::size_t rowBytes = rowBytesOf(datasets);
    const Buffer<std::byte> packed(rows.size() * rowBytes);
    std::byte* next = packed.data();
    for (const CopiedDataset& dataset : datasets) {
        const std::size_t bytes = dataset.rowBytes();
        const Buffer<std::byte> values(rows.size() * bytes);
        dataset.read(rows, values.data());
        copyStrided(rows.size(), bytes, values.data(), bytes, next, rowBytes);
        next += bytes;
    }
    return packed.as<u8>();
}

}  // namespace

SortedCopy::SortedCopy(Snapshot& snapshot, HostRoom& room, std::span<const StoredBatch> batches,
                       const GroupOffsets& end, bool idsRepeat)
    : snapshot_(snapshot),
      room_(room),
      holdings_(holdingsOrWhole(snapshot)),
      destinations_(room, readingStarts(snapshot, room.all.ranks.size()), sizeof(u64)) {
    for (const StoredBatch& batch : batches) {
        const PlacedGroups placed(batch);
        const Buffer<u64> rows = inputRowsOf(batch, placed, idsRepeat);
        const Buffer<i64> sortedRows(rows.size());
        placed.forEachGroup(&GroupOffsets::firstId, [&](const GroupRecord&, GroupOffsets next, RowRange own) {
            for (u64 i = own.first; i < own.end; ++i)
                sortedRows.data()[i] = next.byType[holdings_.typeOfRow(rows.data()[i])]++;
        });
        destinations_.add(rows, {}, sortedRows.as<u8>());
    }
    destinations_.deliver();

    std::array<u64, kMaxTypes> loose{};
    for (int type = 0; type < kMaxTypes; ++type) {
        forEachShare(type, [&](RowRange, const Buffer<u64>& sortedRows) {
            loose[type] += std::count(sortedRows.data(), sortedRows.data() + sortedRows.size(), kInNoGroup);
        });
    }
    const auto ofRanks = room.all.allGather(loose);
    for (int type = 0; type < kMaxTypes; ++type) {
        firstLoose_[type] = end.byType[type];
        for (int rank = 0; rank < room.all.ranks.rank(); ++rank) firstLoose_[type] += ofRanks[rank][type];
    }
}

void SortedCopy::forEachShare(int type, const std::function<void(RowRange, const Buffer<u64>&)>& f) const {
    const RowLayout& layout = destinations_.layout();
    for (Index box = 0; box < layout.boxesPerRank; ++box) {
        const RowRange held = layout.rowsOf(room_.all.ranks.rank(), box);
        const InputChunk own = holdings_.ownWithin(type, held.first, held.end);
        if (own.count == 0) continue;
        f({own.first, own.first + own.count},
          destinations_.valuesOf(box).as<u64>().slice(holdings_.rowOf(own) - held.first, own.count));
    }
}

void SortedCopy::copy(int type, std::span<const CopiedDataset> datasets, Hdf5Output& output) const {
    const u64 total = snapshot_.info().counts[type];
    const std::size_t rowBytes = rowBytesOf(datasets);
    HostRows sorted(room_, total, rowBytes, output.cut().files);
    const u64 rowsRead = room_.rowsAtOnce(snapshot_.info().particleCount() / room_.all.ranks.size(), 2 * rowBytes);
    u64 nextLoose = firstLoose_[type];
    forEachShare(type, [&](RowRange share, const Buffer<u64>& sortedRows) {
        for (u64& row : std::span(sortedRows.data(), sortedRows.size())) row = row == kInNoGroup ? nextLoose++ : row;
        share.forEachPiece(rowsRead, [&](RowRange rows) {
            sorted.add(sortedRows.slice(rows.first - share.first, rows.size()), {}, readTogether(datasets, rows));
        });
    });
    sorted.write([&](RowRange rows, std::span<const std::byte> packed) {
        if (rows.empty()) return;
        const std::byte* next = packed.data();
        for (const CopiedDataset& dataset : datasets) {
            const std::size_t bytes = dataset.rowBytes();
            const Buffer<std::byte> values(rows.size() * bytes);
            copyStrided(rows.size(), bytes, next, rowBytes, values.data(), bytes);
            next += bytes;
            output.writeRows(rows, total, dataset.type, {values.data(), values.size()},
                             [&](u64, hid_t root) { return hdf5::open(root, dataset.name); });
        }
    });
}

void SortedCopy::write(Hdf5Output& output) {
    const CopiedDatasets datasets = beginSortedSnapshot(snapshot_, output, room_.all.ranks);
    for (int type = 0; type < kMaxTypes; ++type) {
        for (std::span<const CopiedDataset> left = datasets[type]; !left.empty();) {
            std::size_t count = 1;
            while (count < left.size() && rowBytesOf(left.first(count + 1)) <= kBytesTogether) ++count;
            copy(type, left.first(count), output);
            left = left.subspan(count);
        }
    }
}

}  // namespace isohalo::cpu
