#include "domain/host_rows.hpp"

#include <cstring>

namespace isohalo::cpu {
namespace {

/// What a run takes beside its rows: its place and its length.
constexpr u64 kBytesOfRun = 2 * sizeof(Index);

/// Runs that each lie within one box. Without `length` each is one row, and without `source` they follow each other.
struct BoxedRuns {
    Buffer<u32> box;
    Buffer<Index> place, length, source;
};

/// Where each run starts if they follow each other, and where the last ends.
Buffer<Index> startsOfRuns(const Buffer<Index>& lengths) {
    Buffer<Index> starts =
        tabulate<Index>(lengths.size() + 1, [&](Index i) { return i < lengths.size() ? lengths.data()[i] : 0; });
    exclusiveScan(starts);
    return starts;
}

BoxedRuns boxSingleRows(const Buffer<u64>& rows, const RowLayout& layout) {
    BoxedRuns runs{Buffer<u32>(rows.size()), Buffer<Index>(rows.size()), {}, {}};
    forEach(rows.size(), [&](Index i) {
        const Index box = runs.box.data()[i] = boxOfRow(layout.start.data(), layout.boxes(), rows.data()[i]);
        runs.place.data()[i] = static_cast<Index>(rows.data()[i] - layout.start[box]);
    });
    return runs;
}

BoxedRuns cutAtBoxes(const Buffer<u64>& first, const Buffer<Index>& lengths, const RowLayout& layout) {
    const auto rowsOf = [&](Index i) { return RowRange{first.data()[i], first.data()[i] + lengths.data()[i]}; };
    const auto boxOf = [&](u64 row) { return boxOfRow(layout.start.data(), layout.boxes(), row); };
    const Buffer<Index> firstPieces = startsOfRuns(tabulate<Index>(first.size(), [&](Index i) {
        return rowsOf(i).empty() ? 0 : boxOf(rowsOf(i).end - 1) - boxOf(rowsOf(i).first) + 1;
    }));
    const Buffer<Index> sources = startsOfRuns(lengths);
    const Index count = firstPieces.data()[first.size()];
    BoxedRuns runs{Buffer<u32>(count), Buffer<Index>(count), Buffer<Index>(count), Buffer<Index>(count)};
    forEach(first.size(), [&](Index i) {
        const RowRange rows = rowsOf(i);
        for (Index k = firstPieces.data()[i], box = boxOf(rows.first); k < firstPieces.data()[i + 1]; ++k, ++box) {
            const RowRange piece = rows.within({layout.start[box], layout.start[box + 1]});
            runs.box.data()[k] = box;
            runs.place.data()[k] = static_cast<Index>(piece.first - layout.start[box]);
            runs.length.data()[k] = static_cast<Index>(piece.size());
            runs.source.data()[k] = sources.data()[i] + static_cast<Index>(piece.first - rows.first);
        }
    });
    return runs;
}

/// Copies run i from row source[i] of `from` to row target[i] of `to`. An absent list stands for i, or a length of 1.
void copyRuns(std::size_t count, const Index* length, std::size_t rowBytes, const u8* from, const Index* source, u8* to,
              const Index* target) {
    forEach(count, [=](Index i) {
        u8* into = to + (target != nullptr ? target[i] : i) * rowBytes;
        const u8* values = from + (source != nullptr ? source[i] : i) * rowBytes;
        const std::size_t bytes = (length != nullptr ? length[i] : 1) * rowBytes;
        if (bytes > 0) std::memcpy(into, values, bytes);
    });
}

FileCut cutFor(const HostRoom& room, u64 files) { return {files, static_cast<u64>(room.all.ranks.size())}; }

}  // namespace

HostRows::HostRows(HostRoom& room, u64 total, std::size_t rowBytes, u64 files, u64 mostInBox)
    : HostRows(room, rowBytes, mostRowsOfARank(total, cutFor(room, files)),
               [&](u64 atOnce) { return RowLayout(total, cutFor(room, files), std::min(mostInBox, atOnce)); }) {}

HostRows::HostRows(HostRoom& room, std::span<const u64> rankStarts, std::size_t rowBytes)
    : HostRows(room, rowBytes, mostRowsOfARank(rankStarts), [&](u64 atOnce) { return RowLayout(rankStarts, atOnce); }) {
}

HostRows::HostRows(HostRoom& room, std::size_t rowBytes, u64 shareRows, const std::function<RowLayout(u64)>& layOut)
    : rowBytes_(rowBytes),
      layout_(layOut(room.rowsAtOnce(shareRows, rowBytes + kBytesOfRun))),
      domain_(room, layout_.boxesPerRank, shareRows * (rowBytes + kBytesOfRun)),
      places_(domain_),
      lengths_(domain_),
      values_(domain_, layout_.boxesPerRank) {}

void HostRows::add(const Buffer<u64>& first, const Buffer<Index>& lengths, const Buffer<u8>& values) {
    if (values.empty()) return;
    if (domain_.betweenPages) domain_.betweenPages();
    const bool areSingle = lengths.empty();
    BoxedRuns runs = areSingle ? boxSingleRows(first, layout_) : cutAtBoxes(first, lengths, layout_);
    const Route route = routeTo(std::move(runs.box), layout_.boxes());
    Runs sorted{gather(runs.place, route.places), gather(runs.length, route.places),
                areSingle ? route.places : gather(runs.source, route.places), values, route.start};
    runs = {};
    if (domain_.ranks.size() == 1 && domain_.plan.tier == Tier::backend) return staying_.push_back(std::move(sorted));

    const Buffer<Index> targets = areSingle ? Buffer<Index>() : startsOfRuns(sorted.length);
    const Buffer<u8> leaving(values.size());
    copyRuns(sorted.place.size(), sorted.length.data(), rowBytes_, values.data(), sorted.source.data(), leaving.data(),
             targets.data());
    std::vector<Index> firstRows = route.start;
    for (Index& start : firstRows) start = areSingle ? start : targets.data()[start];
    places_.send(sorted.place, route.start);
    lengths_.send(sorted.length, route.start);
    values_.send(leaving, firstRows, rowBytes_);
}

Buffer<u8> HostRows::valuesOf(Index box) const {
    if (domain_.betweenPages) domain_.betweenPages();
    const std::size_t bytes = layout_.rowsOf(domain_.ranks.rank(), box).size() * rowBytes_;
    Buffer<u8> all = filled<u8>(bytes, 0xff);
    for (const Runs& runs : staying_) {
        const Index first = runs.start[box];
        copyRuns(runs.start[box + 1] - first, runs.length.empty() ? nullptr : runs.length.data() + first, rowBytes_,
                 runs.values.data(), runs.source.data() + first, all.data(), runs.place.data() + first);
    }
    const Buffer<Index> places = places_.receive(box);
    const Buffer<Index> lengths = lengths_.receive(box);
    const Buffer<Index> sources = lengths.empty() ? Buffer<Index>() : startsOfRuns(lengths);
    copyRuns(places.size(), lengths.data(), rowBytes_, values_.receive(box, rowBytes_).data(), sources.data(),
             all.data(), places.data());
    return all;
}

void HostRows::write(const RowTaker& take) {
    deliver();
    Buffer<u8> values;
    const RowSource source = [&](Index box, RowRange rows) {
        const u64 skipped = rows.first - layout_.rowsOf(domain_.ranks.rank(), box).first;
        if (skipped == 0) {
            values = {};
            values = valuesOf(box);
        }
        return std::as_bytes(std::span(values.data() + skipped * rowBytes_, rows.size() * rowBytes_));
    };
    passToWriters(domain_, layout_, rowBytes_, source, take);
}

}  // namespace isohalo::cpu
