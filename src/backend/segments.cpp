#include "backend/segments.hpp"

#include <algorithm>
#include <numeric>

namespace isohalo::BACKEND {

Segments::Segments(std::vector<Index> start) : start_(std::move(start)) {
    ISOHALO_ASSERT(!start_.empty() && std::ranges::is_sorted(start_));
    std::vector<Index> tables(2 * start_.size());
    Index* firstChunk = std::copy(start_.begin(), start_.end(), tables.data());
    for (Index segment = 0; segment < count(); ++segment)
        firstChunk[segment + 1] = firstChunk[segment] + divideRoundingUp(size(segment), kChunkSize);
    HostVector<Chunk> chunks(tables.back());
    forEachOnHost(count(), [&](Index segment) {
        const Index end = start_[segment + 1];
        for (Index first = start_[segment], k = firstChunk[segment]; first < end; first += kChunkSize)
            chunks[k++] = {segment, first, std::min(end, first + kChunkSize)};
    });
    tables_ = upload(tables);
    chunks_ = upload(chunks);
}

Segments Segments::ofSizes(const std::vector<Index>& sizes) {
    std::vector<Index> start(sizes.size() + 1, 0);
    std::partial_sum(sizes.begin(), sizes.end(), start.begin() + 1);
    return Segments(std::move(start));
}

std::vector<Index> countFlagged(const Segments& segments, const Buffer<u8>& flags) {
    return countInSegments(segments, [flag = flags.data()] DEVICE(Index, Index i) { return flag[i] != 0; });
}

}  // namespace isohalo::BACKEND
