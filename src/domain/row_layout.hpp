// Where the rows of a table wait to be written. A rank holds the rows of its own files. Where there are fewer files
// than ranks, the ranks after a file's writer share its rows with it. Either way rows ascend with the rank, and each
// rank cuts its own into the same number of boxes.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "catalogue/file_cut.hpp"
#include "ranks/collectives.hpp"

namespace isohalo {

/// The most rows of a table that any rank holds.
u64 mostRowsOfARank(u64 total, FileCut cut);
u64 mostRowsOfARank(std::span<const u64> rankStarts);
/// Where each rank's rows begin, and last the total.
std::vector<u64> rankStartsOf(u64 total, FileCut cut);

struct RowLayout {
    RowLayout(u64 total, FileCut files, u64 mostRowsInBox);
    /// For rows that stay with the ranks, each of which has those from its start to the next one's.
    RowLayout(std::span<const u64> rankStarts, u64 mostRowsInBox);

    [[nodiscard]] u64 total() const { return start.back(); }
    [[nodiscard]] Index boxes() const { return static_cast<Index>(start.size() - 1); }
    [[nodiscard]] RowRange rowsOf(int rank, Index box) const {
        const std::size_t at = std::size_t{boxesPerRank} * rank + box;
        return {start[at], start[at + 1]};
    }

    FileCut cut;
    Index boxesPerRank;
    std::vector<u64> start;  ///< of every rank's boxes, and last the total

private:
    RowLayout(FileCut files, std::span<const u64> rankStarts, u64 mostRowsInBox);
};

/// The box that has a row.
HOST_DEVICE inline Index boxOfRow(const u64* start, Index boxes, u64 row) {
    return partitionPoint(0, boxes, [&](Index box) { return start[box + 1] <= row; });
}

/// Gives rows of one of this rank's boxes, in the host's memory until the next call. Boxes and rows come in order.
using RowSource = std::function<std::span<const std::byte>(Index box, RowRange rows)>;
using RowTaker = std::function<void(RowRange rows, std::span<const std::byte> values)>;

/// Collective. Each rank that has files takes their rows, in order and in bounded pieces, or one empty piece if there
/// are none. Nothing travels where every rank has files.
void passToWriters(Collectives& all, const RowLayout& layout, std::size_t rowBytes, const RowSource& source,
                   const RowTaker& take);

}  // namespace isohalo
