#pragma once

#include <array>
#include <list>
#include <vector>

#include "core/portable.hpp"
#include "cpu/pool.hpp"

namespace isohalo::cpu {

/// Cuts huge pages into blocks of whole cache lines, and joins those again, each in constant time. For one thread.
class Shelves {
public:
    struct Block {
        char* start;
        std::size_t bytes;
        Index placeInBin;  ///< kNone while it is in use
    };
    using Handle = std::list<Block>::iterator;

    /// Where no gap holds `bytes`, they come from the page that newPage() gives.
    Handle take(std::size_t bytes, char* (*newPage)());
    /// Returns the block's page if all of that is now free, and no longer belongs here; else null.
    char* give(Handle block);

private:
    Handle insert(Handle before, char* start, std::size_t bytes);
    void erase(Handle block);
    void addGap(Handle gap);
    void removeGap(Handle gap);

    std::list<Block> blocks_;  ///< those of a page follow each other, by address
    std::list<Block> spare_;
    std::array<std::vector<Handle>, 64> bins_;  ///< the gaps by size, four bins to a doubling
    u64 filledBins_ = 0;
};

}  // namespace isohalo::cpu
