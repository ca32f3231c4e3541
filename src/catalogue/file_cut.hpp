// How a table is cut into files, and which rank writes which. The cut depends on the number of files alone.
#pragma once

#include <algorithm>

#include "core/portable.hpp"
#include "isohalo/catalogue.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {

/// Rows, or files, [first, end).
struct RowRange {
    u64 first = 0, end = 0;

    [[nodiscard]] u64 size() const { return end - first; }
    [[nodiscard]] bool empty() const { return first == end; }

    /// The `index`-th of `count` even shares. The longer ones come first.
    [[nodiscard]] RowRange share(u64 index, u64 count) const {
        const auto start = [&](u64 i) { return first + size() / count * i + std::min(i, size() % count); };
        return {start(index), start(index + 1)};
    }

    /// What this has in common with `other`.
    [[nodiscard]] RowRange within(RowRange other) const {
        const u64 start = std::max(first, other.first);
        return {start, std::max(start, std::min(end, other.end))};
    }

    /// Calls f(piece) for pieces of at most `most` rows, in order.
    template <class Function>
    void forEachPiece(u64 most, Function f) const {
        for (u64 at = first; at < end; at += most) f(RowRange{at, std::min(at + most, end)});
    }
};

/// Each rank writes a run of files, and the runs differ by one file at most. The first rank writes the first file.
struct FileCut {
    u64 files = 1;
    u64 ranks = 1;

    [[nodiscard]] int writerOf(u64 file) const { return static_cast<int>(file * ranks / files); }
    [[nodiscard]] RowRange filesOf(u64 rank) const {
        return {divideRoundingUp(rank * files, ranks), divideRoundingUp((rank + 1) * files, ranks)};
    }
    [[nodiscard]] RowRange rowsOfFile(u64 total, u64 file) const { return RowRange{0, total}.share(file, files); }
    [[nodiscard]] RowRange rowsWrittenBy(u64 total, u64 rank) const {
        return {rowsOfFile(total, filesOf(rank).first).first, rowsOfFile(total, filesOf(rank).end).first};
    }

    /// Calls f(file, the rows that it holds) for each file that holds some of `rows`.
    template <class Function>
    void forEachFile(u64 total, RowRange rows, Function f) const {
        u64 file = partitionPoint(0, static_cast<Index>(files),
                                  [&](Index k) { return rowsOfFile(total, k).end <= rows.first; });
        for (; !rows.empty(); ++file) {
            const RowRange held = rows.within(rowsOfFile(total, file));
            f(file, held);
            rows.first = held.end;
        }
    }
};

inline FileCut cutOf(const CatalogueSink& sink, const Ranks& ranks) {
    return {static_cast<u64>(sink.fileCount()), static_cast<u64>(ranks.size())};
}

/// Whether this rank's sink is written.
inline bool hasFiles(const CatalogueSink& sink, const Ranks& ranks) {
    return !cutOf(sink, ranks).filesOf(ranks.rank()).empty();
}

}  // namespace isohalo
