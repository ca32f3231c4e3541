#include "cpu/shelves.hpp"

#include <algorithm>
#include <bit>

namespace isohalo::cpu {
namespace {

int binOf(std::size_t bytes) {
    const int doublings = static_cast<int>(std::bit_width(bytes / kCacheLine)) - 1;
    return 4 * doublings + static_cast<int>((4 * bytes / kCacheLine >> doublings) % 4);
}

bool startsPage(const char* place) { return reinterpret_cast<std::uintptr_t>(place) % kHugePage == 0; }

}  // namespace

Shelves::Handle Shelves::take(std::size_t bytes, char* (*newPage)()) {
    // Any gap of a later bin is large enough. The last one of its own often is, as sizes recur.
    const int own = binOf(bytes);
    const bool fitsOwn = !bins_[own].empty() && bins_[own].back()->bytes >= bytes;
    const u64 fitting = filledBins_ & ~u64{0} << (fitsOwn ? own : own + 1);
    const auto block =
        fitting != 0 ? bins_[std::countr_zero(fitting)].back() : insert(blocks_.end(), newPage(), kHugePage);
    if (fitting != 0) removeGap(block);
    if (block->bytes > bytes) addGap(insert(std::next(block), block->start + bytes, block->bytes - bytes));
    block->bytes = bytes;
    return block;
}

char* Shelves::give(Handle block) {
    const auto absorb = [&](Handle gap) {
        if (gap->placeInBin == kNone) return;
        removeGap(gap);
        block->start = std::min(block->start, gap->start);
        block->bytes += gap->bytes;
        erase(gap);
    };
    if (!startsPage(block->start)) absorb(std::prev(block));
    if (!startsPage(block->start + block->bytes)) absorb(std::next(block));
    if (block->bytes < kHugePage) {
        addGap(block);
        return nullptr;
    }
    erase(block);
    return block->start;
}

Shelves::Handle Shelves::insert(Handle before, char* start, std::size_t bytes) {
    if (spare_.empty()) spare_.emplace_back();
    spare_.front() = {start, bytes, kNone};
    blocks_.splice(before, spare_, spare_.begin());
    return std::prev(before);
}

void Shelves::erase(Handle block) { spare_.splice(spare_.begin(), blocks_, block); }

void Shelves::addGap(Handle gap) {
    const int bin = binOf(gap->bytes);
    bins_[bin].push_back(gap);
    gap->placeInBin = static_cast<Index>(bins_[bin].size() - 1);
    filledBins_ |= u64{1} << bin;
}

void Shelves::removeGap(Handle gap) {
    const int bin = binOf(gap->bytes);
    const Handle last = bins_[bin].back();
    bins_[bin][gap->placeInBin] = last;
    last->placeInBin = gap->placeInBin;
    gap->placeInBin = kNone;
    bins_[bin].pop_back();
    if (bins_[bin].empty()) filledBins_ &= ~(u64{1} << bin);
}

}  // namespace isohalo::cpu
