#include "cpu/shelves.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace isohalo::cpu {
namespace {

int binOf(std::size_t bytes) {
    const int doublings = static_cast<int>(std::bit_width(bytes / kCacheLine)) - 1;
    return 4 * doublings + static_cast<int>((4 * bytes / kCacheLine >> doublings) % 4);
}

}  // namespace

Shelves::Handle Shelves::take(std::size_t bytes, char* (*newPage)()) {
    // Any gap of a later bin is large enough. The latest one of its own often is, as sizes recur.
    const int own = binOf(bytes);
    const bool fitsOwn = bins_[own] != nullptr && bins_[own]->bytes >= bytes;
    const u64 fitting = filledBins_ & ~u64{0} << (fitsOwn ? own : own + 1);
    Handle block = fitting != 0 ? bins_[std::countr_zero(fitting)] : insert(nullptr, newPage(), kHugePage);
    if (fitting != 0) removeGap(block);
    if (block->bytes > bytes) addGap(insert(block, block->start + bytes, block->bytes - bytes));
    block->bytes = bytes;
    return block;
}

char* Shelves::give(Handle block) {
    for (Handle gap : {block->before, block->after}) {
        if (gap == nullptr || gap->pointedAtBy == nullptr) continue;
        removeGap(gap);
        block->start = std::min(block->start, gap->start);
        block->bytes += gap->bytes;
        erase(gap);
    }
    if (block->bytes < kHugePage) {
        addGap(block);
        return nullptr;
    }
    erase(block);
    return block->start;
}

inline Shelves::Handle Shelves::insert(Handle before, char* start, std::size_t bytes) {
    Handle block = spare_ != nullptr ? std::exchange(spare_, spare_->nextGap) : &blocks_.emplace_back();
    *block = {start, bytes, before, before != nullptr ? std::exchange(before->after, block) : nullptr, {}, {}, {}};
    if (block->after != nullptr) block->after->before = block;
    return block;
}

inline void Shelves::erase(Handle block) {
    if (block->before != nullptr) block->before->after = block->after;
    if (block->after != nullptr) block->after->before = block->before;
    block->nextGap = std::exchange(spare_, block);
}

inline void Shelves::addGap(Handle gap) {
    const int bin = binOf(gap->bytes);
    gap->pointedAtBy = &bins_[bin];
    gap->nextGap = std::exchange(bins_[bin], gap);
    if (gap->nextGap != nullptr) gap->nextGap->pointedAtBy = &gap->nextGap;
    filledBins_ |= u64{1} << bin;
}

inline void Shelves::removeGap(Handle gap) {
    if (gap->nextGap != nullptr) gap->nextGap->pointedAtBy = gap->pointedAtBy;
    *std::exchange(gap->pointedAtBy, nullptr) = gap->nextGap;
    const int bin = binOf(gap->bytes);
    filledBins_ &= ~(u64{bins_[bin] == nullptr} << bin);
}

}  // namespace isohalo::cpu
