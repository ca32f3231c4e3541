#include "pipeline/own_labels.hpp"

#include "domain/rows.hpp"
#include "io/stored_snapshot.hpp"
#include "isohalo/in_situ.hpp"
#include "pipeline/own_order.hpp"
#include "pipeline/resident_snapshot.hpp"
#include "pipeline/shared_arrays.hpp"

namespace isohalo::BACKEND {
namespace {

/// Each member's label counts from its group's own `firstLabels`: by its place there, or without `places` by 0.
Buffer<u64> labelsOfMembers(Index first, Index count, const Buffer<Index>& groupStart, const Buffer<u64>& firstLabels,
                            const Buffer<Index>& places) {
    return tabulate<u64>(count, [first, start = groupStart.data(), groups = firstLabels.count(),
                                 firstLabel = firstLabels.data(), place = places.data()] DEVICE(Index i) {
        const Index group = partitionPoint(0, groups, [&](Index g) { return start[g + 1] <= first + i; });
        const Index within = place != nullptr ? place[i] : 0;
        return within == kNone ? ~u64{0} : firstLabel[group] + within;
    });
}

void scatterToRows(const u64* values, RowChoice rows, Index count, u64* target) {
    forEach(count, [=] DEVICE(Index i) { target[rows[i]] = values[i]; });
}

void placeOwnValues(Snapshot& snapshot, u64 firstRow, const Buffer<u64>& values, u64* target) {
    auto& stored = dynamic_cast<io::StoredSnapshot&>(snapshot);
    const auto* resident = dynamic_cast<const ResidentSnapshot*>(&snapshot);
    for (int type = 0; type < kMaxTypes; ++type) {
        const InputChunk chunk = stored.holdings()->ownWithin(type, firstRow, firstRow + values.size());
        if (chunk.count == 0) continue;
        const u64* own = values.data() + (stored.holdings()->rowOf(chunk) - firstRow);
        const RowVisitor place = [&](RowChoice rows, Index count, u64 before) {
            scatterToRows(own + before, rows, count, target);
        };
        if (resident != nullptr) {
            resident->forEachSlice(chunk, place);
        } else {
            stored.forEachRows(chunk, [&](u64 first, std::span<const u32> picked, std::size_t count, u64 before) {
                place({first, upload(picked).data()}, static_cast<Index>(count), before);
            });
        }
    }
}

}  // namespace

void placeInOwnOrder(Snapshot& snapshot, u64 firstRow, std::span<const u64> onHost, u64* target) {
    constexpr u64 kRowsAtOnce = 1 << 18;
    RowRange{0, onHost.size()}.forEachPiece(kRowsAtOnce, [&](RowRange rows) {
        placeOwnValues(snapshot, firstRow + rows.first, upload(onHost.subspan(rows.first, rows.size())), target);
    });
}

void OwnLabels::add(const MeasuredBatch& batch, bool isOnHost) {
    if (job_.request.labels == nullptr || batch.groups.empty()) return;
    Batch& kept = batches_.emplace_back();
    for (const GroupRecord& group : batch.groups)
        kept.groupStart.push_back(kept.groupStart.back() + static_cast<Index>(group.get<column::Len>()));
    // A group on the host is one that the GPU cannot hold at once.
    const u64 members = kept.groupStart.back();
    RowRange{0, members}.forEachPiece(isOnHost ? job_.domain.plan.batchMembers : members, [&](RowRange rows) {
        const auto keep = [&]<class T>(const SharedArray<T>& all) {
            if (all.values.empty()) return Stored<T>();
            return job_.domain.store.keep(isOnHost ? upload<T>(all.values.subspan(rows.first, rows.size()))
                                                   : bufferOf(all));
        };
        kept.pieces.push_back({static_cast<Index>(rows.first), keep(batch.row), keep(batch.subhalo)});
    });
}

void OwnLabels::deliverColumn(const LocalCatalogue& found, bool ofSubhalos, i64* target) {
    if (sumOverRanks<int>(job_.domain.ranks, target != nullptr ? 1 : 0) == 0) return;
    Snapshot& snapshot = job_.request.snapshot;
    Rows column(job_.domain, io::holdingsOf(snapshot)->rankStarts());
    for (std::size_t b = 0; b < batches_.size(); ++b) {
        std::vector<u64> firsts;
        for (const GroupOffsets& offsets : found.offsetsOf(b))
            firsts.push_back(ofSubhalos ? offsets.firstSubhalo : offsets.row);
        const Buffer<u64> firstLabels = upload(firsts);
        const Buffer<Index> groupStart = upload(batches_[b].groupStart);
        for (const Piece& piece : batches_[b].pieces) {
            if (ofSubhalos && piece.subhalos.size() == 0) continue;
            const Buffer<u64> rows = piece.rows.load();
            column.add(rows, labelsOfMembers(piece.first, rows.count(), groupStart, firstLabels,
                                             ofSubhalos ? piece.subhalos.load() : Buffer<Index>()));
        }
    }
    column.deliver();
    auto* const words = reinterpret_cast<u64*>(target);
    for (Index box = 0; target != nullptr && box < column.layout().boxesPerRank; ++box) {
        const u64 firstRow = column.layout().rowsOf(job_.domain.ranks.rank(), box).first;
        const Buffer<u64> values = column.valuesOf(box, ~u64{0});
        if (job_.request.labels->onGpu == kOnGpu) {
            placeOwnValues(snapshot, firstRow, values, words);
        } else {
            const Device other = kOnGpu ? Device::cpu : Device::cuda;
            ON_DEVICE(other, placeInOwnOrder)(snapshot, firstRow, shareWithHost(values).values, words);
        }
    }
}

void OwnLabels::deliver(const LocalCatalogue& found) {
    if (job_.request.labels == nullptr) return;
    deliverColumn(found, false, job_.request.labels->group);
    deliverColumn(found, true, job_.request.labels->subhalo);
    batches_.clear();
}

}  // namespace isohalo::BACKEND
