#include "backend/segments.hpp"

#include <algorithm>
#include <numeric>

namespace isohalo::BACKEND {
namespace {

Buffer<Chunk> chunksOf(const Index* start, const Index* firstChunk, Index segments, Index chunks) {
    return tabulate<Chunk>(chunks, [=] DEVICE(Index k) {
        const Index segment = partitionPoint(0, segments, [&](Index s) { return firstChunk[s + 1] <= k; });
        const Index first = start[segment] + (k - firstChunk[segment]) * Segments::kChunkSize;
        return Chunk{segment, first, std::min(start[segment + 1], first + Segments::kChunkSize)};
    });
}

}  // namespace

Segments::Segments(std::vector<Index> start) : start_(std::move(start)) {
    ISOHALO_ASSERT(!start_.empty() && std::ranges::is_sorted(start_));
    std::vector<Index> tables(2 * start_.size());
    Index* firstChunk = std::copy(start_.begin(), start_.end(), tables.data());
    for (Index segment = 0; segment < count(); ++segment)
        firstChunk[segment + 1] = firstChunk[segment] + divideRoundingUp(size(segment), kChunkSize);
    tables_ = upload(tables);
    chunks_ = chunksOf(tables_.data(), tables_.data() + start_.size(), count(), tables.back());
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
