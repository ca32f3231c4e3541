#include "domain/row_layout.hpp"

#include "catalogue/column_writer.hpp"

namespace isohalo {
namespace {

constexpr u64 kBytesPassedAtOnce = 1 << 20;

/// The ranks that share the rows of the file that `rank` helps with; the first of them writes it.
RowRange teamOf(FileCut cut, u64 rank) {
    if (cut.files >= cut.ranks) return {rank, rank + 1};
    const u64 file = cut.filesOf(rank).end - 1;
    return {static_cast<u64>(cut.writerOf(file)), static_cast<u64>(cut.writerOf(file + 1))};
}

RowRange rowsHeldBy(u64 total, FileCut cut, u64 rank) {
    const RowRange team = teamOf(cut, rank);
    return cut.rowsWrittenBy(total, team.first).share(rank - team.first, team.size());
}

}  // namespace

std::vector<u64> rankStartsOf(u64 total, FileCut cut) {
    std::vector<u64> starts(cut.ranks + 1, total);
    for (u64 rank = 0; rank < cut.ranks; ++rank) starts[rank] = rowsHeldBy(total, cut, rank).first;
    return starts;
}

u64 mostRowsOfARank(std::span<const u64> rankStarts) {
    u64 most = 0;
    for (std::size_t rank = 1; rank < rankStarts.size(); ++rank)
        most = std::max(most, rankStarts[rank] - rankStarts[rank - 1]);
    return most;
}

u64 mostRowsOfARank(u64 total, FileCut cut) { return mostRowsOfARank(rankStartsOf(total, cut)); }

RowLayout::RowLayout(u64 total, FileCut files, u64 mostRowsInBox)
    : RowLayout(files, rankStartsOf(total, files), mostRowsInBox) {}

RowLayout::RowLayout(std::span<const u64> rankStarts, u64 mostRowsInBox)
    : RowLayout({rankStarts.size() - 1, rankStarts.size() - 1}, rankStarts, mostRowsInBox) {}

RowLayout::RowLayout(FileCut files, std::span<const u64> rankStarts, u64 mostRowsInBox)
    : cut(files),
      boxesPerRank(static_cast<Index>(std::max<u64>(divideRoundingUp(mostRowsOfARank(rankStarts), mostRowsInBox), 1))) {
    for (u64 rank = 0; rank < cut.ranks; ++rank) {
        const RowRange held{rankStarts[rank], rankStarts[rank + 1]};
        for (Index box = 0; box < boxesPerRank; ++box) start.push_back(held.share(box, boxesPerRank).first);
    }
    start.push_back(rankStarts.back());
}

void passToWriters(Collectives& all, const RowLayout& layout, std::size_t rowBytes, const RowSource& source,
                   const RowTaker& take) {
    const int rank = all.ranks.rank();
    const RowRange team = teamOf(layout.cut, rank);
    const auto writer = static_cast<int>(team.first);
    const RowRange written = layout.cut.rowsWrittenBy(layout.total(), rank);
    if (rank == writer && written.empty()) take(written, {});
    for (Index box = 0; box < layout.boxesPerRank && rank == writer; ++box) {
        // A piece ends with its file, so that all columns reach one file before the next is opened.
        layout.cut.forEachFile(layout.total(), layout.rowsOf(rank, box), [&](u64 /*file*/, RowRange held) {
            held.forEachPiece(kRowsPerPiece, [&](RowRange rows) { take(rows, source(box, rows)); });
        });
    }

    // All teams go in step: each writer hears from its first helper, then from its second, and so on.
    const u64 mostInBox = divideRoundingUp<u64>(mostRowsOfARank(layout.total(), layout.cut), layout.boxesPerRank);
    const u64 pieces = divideRoundingUp(mostInBox, std::clamp<u64>(kBytesPassedAtOnce / rowBytes, 1, kRowsPerPiece));
    const u64 perHelper = pieces * layout.boxesPerRank;
    const u64 rounds = perHelper * (divideRoundingUp(layout.cut.ranks, layout.cut.files) - 1);
    HostVector<std::byte> coming;
    for (u64 round = 0; round < rounds; ++round) {
        const auto helper = static_cast<int>(team.first + 1 + round / perHelper);
        const auto box = static_cast<Index>(round % perHelper / pieces);
        const bool isInvolved = helper < static_cast<int>(team.end) && (rank == writer || rank == helper);
        const RowRange rows = isInvolved ? layout.rowsOf(helper, box).share(round % pieces, pieces) : RowRange{};
        std::vector<Ranks::Message> sends;
        std::vector<Ranks::Message> receives;
        if (!rows.empty() && rank == helper) {
            sends.push_back(message(writer, source(box, rows).data(), rows.size() * rowBytes));
            all.gatheredBytes += rows.size() * rowBytes;
        } else if (!rows.empty()) {
            coming.resize(rows.size() * rowBytes);
            receives.push_back(message(helper, coming.data(), coming.size()));
        }
        all.ranks.exchange(sends, receives);
        ++all.rounds;
        if (!receives.empty()) take(rows, receives.front().bytes);
    }
}

}  // namespace isohalo
