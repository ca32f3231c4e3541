#pragma once

#include <array>
#include <deque>

#include "core/portable.hpp"
#include "cpu/pool.hpp"

namespace isohalo::cpu {

/// Cuts huge pages into blocks of whole cache lines, and joins those again, each in constant time. For one thread.
/// A call mostly comes after a loop that has emptied the caches, so its lists are linked within the records.
class Shelves {
public:
    struct Block {
        char* start;
        std::size_t bytes;
        Block *before, *after;  ///< its neighbours in the page, or null
        Block* nextGap;
        Block** pointedAtBy;  ///< within its bin; null while it is in use
        std::array<void*, 4> takersRoom;
    };
    using Handle = Block*;

    /// Where no gap holds `bytes`, they come from the page that newPage() gives.
    Handle take(std::size_t bytes, char* (*newPage)());
    /// Returns the block's page if all of that is now free, and no longer belongs here; else null.
    char* give(Handle block);

private:
    Handle insert(Handle before, char* start, std::size_t bytes);
    void erase(Handle block);
    void addGap(Handle gap);
    void removeGap(Handle gap);

    u64 filledBins_ = 0;
    Handle spare_ = nullptr;         ///< a list, by nextGap
    std::array<Handle, 64> bins_{};  ///< lists of the gaps by size, four to a doubling
    std::deque<Block> blocks_;
};

}  // namespace isohalo::cpu
