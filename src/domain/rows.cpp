#include "domain/rows.hpp"

namespace isohalo::BACKEND {
namespace {

Route routeByRow(const Buffer<u64>& rows, const RowLayout& layout) {
    const Buffer<u64> starts = upload(layout.start);
    return routeTo(tabulate<u32>(rows.size(), [start = starts.data(), boxes = layout.boxes(), row = rows.data()] DEVICE(
                                                  Index i) { return boxOfRow(start, boxes, row[i]); }),
                   layout.boxes());
}

Buffer<u64> placeRows(const Buffer<u64>& rows, const Buffer<u64>& bits, u64 first, u64 size, u64 otherwise) {
    const Buffer<u64> range =
        rows.size() == size ? Buffer<u64>(size) : tabulate<u64>(size, [otherwise] DEVICE(Index) { return otherwise; });
    forEach(rows.size(), [first, row = rows.data(), from = bits.data(), to = range.data()] DEVICE(Index i) {
        to[row[i] - first] = from[i];
    });
    return range;
}

ColumnView viewAs(const Column& column, std::span<const std::byte> bits) {
    ColumnView view = ColumnView::of(column);
    std::visit(
        [&]<class T>(std::span<const T>& values)  //
        {
            values = {reinterpret_cast<const T*>(bits.data()), bits.size() / sizeof(T)};
        },
        view.values);
    return view;
}

/// A box is as large as a part, with the room that a part has for ghosts.
u64 mostInBoxOf(const Domain& domain, u64 total) { return (total / domain.parts() + 1) * 5 / 4; }

}  // namespace

Rows::Rows(Domain& domain, u64 total, CatalogueSink& sink)
    : Rows(domain, &sink, {total, cutOf(sink, domain.ranks), mostInBoxOf(domain, total)}) {}

Rows::Rows(Domain& domain, std::span<const u64> rankStarts)
    : Rows(domain, nullptr, {rankStarts, mostInBoxOf(domain, rankStarts.back())}) {}

Rows::Rows(Domain& domain, CatalogueSink* sink, RowLayout layout)
    : domain_(domain),
      sink_(sink),
      layout_(std::move(layout)),
      rows_(domain, layout_.boxesPerRank),
      bits_(domain, layout_.boxesPerRank) {}

void Rows::add(const Buffer<u64>& rows, const Buffer<u64>& bits) {
    if (rows.empty()) return;
    if (layout_.boxes() == 1) {
        rows_.send(rows, std::vector<Index>{0, rows.count()});
        bits_.send(bits, std::vector<Index>{0, rows.count()});
        return;
    }
    const Route route = routeByRow(rows, layout_);
    rows_.send(rows, route);
    bits_.send(bits, route);
}

Buffer<u64> Rows::valuesOf(Index box, u64 otherwise) const {
    const RowRange range = layout_.rowsOf(domain_.ranks.rank(), box);
    return placeRows(rows_.receive(box), bits_.receive(box), range.first, range.size(), otherwise);
}

void Rows::write(const Column& column, u64 otherwise) {
    deliver();
    Buffer<u64> values;
    HostVector<u64> onHost;
    const RowSource source = [&](Index box, RowRange rows) {
        const u64 skipped = rows.first - layout_.rowsOf(domain_.ranks.rank(), box).first;
        if (skipped == 0) {
            values = {};
            values = valuesOf(box, otherwise);
        }
        if (kOnGpu) {
            onHost.resize(rows.size());
            copyToHost(onHost.data(), values.data() + skipped, rows.size() * sizeof(u64));
        }
        return std::as_bytes(std::span(kOnGpu ? onHost.data() : values.data() + skipped, rows.size()));
    };
    passToWriters(domain_, layout_, sizeof(u64), source, [&](RowRange, std::span<const std::byte> bits) {
        sink_->appendView(viewAs(column, bits), layout_.total());
    });
}

}  // namespace isohalo::BACKEND
