// Exchanges in the host's memory, for code that is compiled once. They are the CPU back end's.
#pragma once

#include "domain/exchange.hpp"
#include "domain/host_room.hpp"
#include "domain/row_layout.hpp"

namespace isohalo::cpu {

/// A domain for one table. What it sends is booked to the job.
struct HostDomain : Domain {
    HostDomain(HostRoom& shared, Index pageCount, u64 shareBytes)
        : Domain(shared.all.ranks, {.tier = shared.tierFor(shareBytes), .pages = pageCount}, shared.scratch),
          room(shared) {
        betweenPages = shared.betweenPages;
    }
    HostDomain(const HostDomain&) = delete;
    HostDomain& operator=(const HostDomain&) = delete;
    ~HostDomain() {
        room.all.rounds += rounds;
        room.all.gatheredBytes += gatheredBytes + transport.bytesSent();
    }

    HostRoom& room;
};

/// A table whose rows, of any one size, arise on any rank. They are sorted into the boxes of a RowLayout. A row that
/// nobody adds has all bits set.
class HostRows {
public:
    /// `mostInBox` bounds the rows of a box further than the room does.
    HostRows(HostRoom& room, u64 total, std::size_t rowBytes, u64 files, u64 mostInBox = ~u64{0});
    /// For rows that stay with the ranks, as a RowLayout of these starts has them.
    HostRows(HostRoom& room, std::span<const u64> rankStarts, std::size_t rowBytes);

    /// `values` holds runs of rows, one after another: run i has lengths[i] rows, from row first[i] of the table on.
    /// In a table without `lengths`, each run is one row. `values` must not change afterwards.
    void add(const Buffer<u64>& first, const Buffer<Index>& lengths, const Buffer<u8>& values);
    /// Collective. Delivers the rows, and has the ranks with files take theirs.
    void write(const RowTaker& take);

    /// Collective. Comes after all add() and before any valuesOf().
    void deliver() { cpu::deliver({&places_, &lengths_, &values_}); }
    [[nodiscard]] const RowLayout& layout() const { return layout_; }
    /// All rows of one of this rank's boxes.
    [[nodiscard]] Buffer<u8> valuesOf(Index box) const;

private:
    struct RowExchange : ByteExchange {
        using ByteExchange::ByteExchange;
        using ByteExchange::receive;
        using ByteExchange::send;
    };

    /// The runs of one add(), box by box: run i goes from row source[i] of `values` to row place[i] of its box.
    struct Runs {
        Buffer<Index> place, length, source;
        Buffer<u8> values;
        std::vector<Index> start;  ///< of each box's runs
    };

    HostRows(HostRoom& room, std::size_t rowBytes, u64 shareRows, const std::function<RowLayout(u64)>& layOut);

    std::size_t rowBytes_;
    RowLayout layout_;
    HostDomain domain_;
    Exchange<Index> places_, lengths_;  ///< of each run, within its box
    RowExchange values_;
    std::vector<Runs> staying_;  ///< on a lone rank with room, rows wait where they are, which saves two copies
};

}  // namespace isohalo::cpu
