#include "domain/rows.hpp"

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

}  // namespace

Rows::Rows(Team& team, u64 total)
    : team_(team), total_(total), perBox_(total / team.parts() + 1), rows_(team), bits_(team) {}

void Rows::add(const Buffer<u64>& rows, const Buffer<u64>& bits) {
    if (rows.empty()) return;
    if (team_.parts() == 1) {
        rows_.send(rows, std::vector<Index>{0, rows.count()});
        bits_.send(bits, std::vector<Index>{0, rows.count()});
        return;
    }
    const Route route = routeByRow(rows, perBox_, team_.parts());
    rows_.send(rows, route);
    bits_.send(bits, route);
}

void Rows::write(CatalogueSink& sink, const Column& column, u64 otherwise) {
    constexpr u64 kPieceRows = 1 << 16;  // so that each piece takes the memory of the last, still in the cache
    rows_.deliver();
    bits_.deliver();
    const int rank = team_.ranks.rank();
    if (total_ == 0 && rank == 0) sink.append(column, 0);
    for (u64 first = 0; first < total_; first += perBox_) {
        const u64 size = std::min(perBox_, total_ - first);
        const auto owner = static_cast<int>(first / perBox_ / team_.pages());
        const auto box = static_cast<Index>(first / perBox_ % team_.pages());
        const Buffer<u64> range =
            rank == owner ? placeRows(rows_.receive(box), bits_.receive(box), first, size, otherwise) : Buffer<u64>();
        for (u64 done = 0; done < size; done += kPieceRows) {
            Column piece = column;
            const u64 count = rank == owner || rank == 0 ? std::min(kPieceRows, size - done) : 0;
            const std::span<std::byte> bytes = std::visit(
                [&](auto& values) {
                    values.resize(count);
                    return std::as_writable_bytes(std::span(values));
                },
                piece.values);
            if (rank == owner) copyToHost(bytes.data(), range.data() + done, bytes.size());
            if (owner != 0) {
                const Ranks::Message passed{rank == 0 ? owner : 0, bytes};
                team_.ranks.exchange({&passed, rank == owner ? 1U : 0U}, {&passed, rank == 0 ? 1U : 0U});
                if (rank == owner) team_.pooledBytes += bytes.size();
            }
            if (rank == 0) sink.append(std::move(piece), total_);
        }
    }
}

}  // namespace isohalo::BACKEND
