#include "domain/rows.hpp"

#include "catalogue/column_writer.hpp"

namespace isohalo::BACKEND {
namespace {

Route routeByRow(const Buffer<u64>& rows, u64 perBox, Index boxes) {
    return routeTo(tabulate<u32>(rows.size(), [perBox, row = rows.data()] DEVICE(Index i) { return row[i] / perBox; }),
                   boxes);
}

Buffer<u64> placeRows(const Buffer<u64>& rows, const Buffer<u64>& bits, u64 first, u64 size, u64 otherwise) {
    const Buffer<u64> range =
        rows.size() == size ? Buffer<u64>(size) : tabulate<u64>(size, [otherwise] DEVICE(Index) { return otherwise; });
    forEach(rows.size(), [first, row = rows.data(), from = bits.data(), to = range.data()] DEVICE(Index i) {
        to[row[i] - first] = from[i];
    });
    return range;
}

ColumnView viewAs(const Column& column, std::span<const u64> bits) {
    ColumnView view = ColumnView::of(column);
    std::visit(
        [&]<class T>(std::span<const T>& values)  //
        {
            values = {reinterpret_cast<const T*>(bits.data()), bits.size()};
        },
        view.values);
    return view;
}

}  // namespace

Rows::Rows(Domain& domain, u64 total)
    : domain_(domain), total_(total), perBox_(total / domain.parts() + 1), rows_(domain), bits_(domain) {}

void Rows::add(const Buffer<u64>& rows, const Buffer<u64>& bits) {
    if (rows.empty()) return;
    if (domain_.parts() == 1) {
        rows_.send(rows, std::vector<Index>{0, rows.count()});
        bits_.send(bits, std::vector<Index>{0, rows.count()});
        return;
    }
    const Route route = routeByRow(rows, perBox_, domain_.parts());
    rows_.send(rows, route);
    bits_.send(bits, route);
}

void Rows::write(CatalogueSink& sink, const Column& column, u64 otherwise) {
    rows_.deliver();
    bits_.deliver();
    const int rank = domain_.ranks.rank();
    if (total_ == 0 && rank == 0) sink.append(column, 0);
    HostVector<u64> passing;
    for (u64 first = 0; first < total_; first += perBox_) {
        const u64 size = std::min(perBox_, total_ - first);
        const auto owner = static_cast<int>(first / perBox_ / domain_.pages());
        const auto box = static_cast<Index>(first / perBox_ % domain_.pages());
        const Buffer<u64> range =
            rank == owner ? placeRows(rows_.receive(box), bits_.receive(box), first, size, otherwise) : Buffer<u64>();
        const bool isOnHost = !kOnGpu && rank == owner;
        for (u64 done = 0; done < size; done += kRowsPerPiece) {
            const u64 count = rank == owner || rank == 0 ? std::min<u64>(kRowsPerPiece, size - done) : 0;
            passing.resize(isOnHost ? 0 : count);
            const std::span<u64> piece(isOnHost ? range.data() + done : passing.data(), count);
            if (kOnGpu && rank == owner) copyToHost(piece.data(), range.data() + done, piece.size_bytes());
            if (owner != 0) {
                const Ranks::Message passed{rank == 0 ? owner : 0, std::as_writable_bytes(piece)};
                domain_.ranks.exchange({&passed, rank == owner ? 1U : 0U}, {&passed, rank == 0 ? 1U : 0U});
                if (rank == owner) domain_.gatheredBytes += piece.size_bytes();
            }
            if (rank == 0) sink.appendView(viewAs(column, piece), total_);
        }
    }
}

}  // namespace isohalo::BACKEND
