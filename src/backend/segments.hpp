// Loops and sums over consecutive runs of an array. Each segment is cut into chunks counted from its own start, and
// a warp takes a chunk. So work is even whatever the segments' sizes, and a sum's rounding depends on its segment
// alone.
#pragma once

#include <functional>
#include <vector>

#include "backend/primitives.hpp"

namespace isohalo::BACKEND {

/// Items [first, end) of one segment.
struct alignas(16) Chunk {
    Index segment, first, end;
};

/// Segment s owns [start[s], start[s + 1]), and may be empty.
class Segments {
public:
    static constexpr Index kChunkSize = 8 * kLanes;

    explicit Segments(std::vector<Index> start);
    static Segments ofSizes(const std::vector<Index>& sizes);

    [[nodiscard]] Index count() const { return static_cast<Index>(start_.size() - 1); }
    [[nodiscard]] Index items() const { return start_.back(); }
    [[nodiscard]] Index size(Index segment) const { return start_[segment + 1] - start_[segment]; }
    [[nodiscard]] const std::vector<Index>& hostStart() const { return start_; }

    // These three are in the back end's memory.
    [[nodiscard]] const Index* start() const { return tables_.data(); }
    [[nodiscard]] const Index* firstChunk() const { return tables_.data() + start_.size(); }
    [[nodiscard]] const Buffer<Chunk>& chunks() const { return chunks_; }

private:
    std::vector<Index> start_;
    Buffer<Index> tables_;
    Buffer<Chunk> chunks_;
};

/// Calls f(segment, i) for every item.
template <class Function>
void forEachItem(const Segments& segments, Function f) {
    forEachOnLanes(segments.chunks().size(), [f, chunks = segments.chunks().data()] DEVICE(Index k) {
        const Chunk chunk = chunks[k];
        lanes::onRange(chunk.first, chunk.end, [&](auto /*lane*/, auto i) { f(chunk.segment, i); });
    });
}

/// Has a warp call f(tile) for every kLanes items of a segment, and for its last few.
template <class Function>
void forEachTile(const Segments& segments, Function f) {
    constexpr Index kTiles = Segments::kChunkSize / kLanes;
    forEachOnLanes(segments.chunks().size() * kTiles, [f, chunks = segments.chunks().data()] DEVICE(Index k) {
        Chunk tile = chunks[k / kTiles];
        tile.first += k % kTiles * kLanes;
        if (tile.end > tile.first + kLanes) tile.end = tile.first + kLanes;
        if (tile.first < tile.end) f(tile);
    });
}

/// Has a warp join f(i) for each i of [first, end). T{} is the empty result, and T::join ignores its arguments' order.
template <class T, class Function>
DEVICE T joinRange(Index first, Index end, Function f) {
    PerLane<T> partial{T{}};
    lanes::onRange(first, end, [&](auto lane, auto i) { partial[lane] = T::join(partial[lane], f(i)); });
    return lanes::fold(partial, [](const T& a, const T& b) { return T::join(a, b); });
}

/// Joins the chunks' results of each segment.
template <class Result, class T, class Finish>
Buffer<Result> joinChunks(const Segments& segments, const Buffer<T>& ofChunks, Finish finish) {
    Buffer<Result> result(segments.count());
    forEachOnLanes(result.size(),
                   [finish, in = ofChunks.data(), first = segments.firstChunk(), out = result.data()] DEVICE(Index s) {
                       const T total = first[s + 1] - first[s] == 1
                                           ? in[first[s]]
                                           : joinRange<T>(first[s], first[s + 1], [&](auto k) { return in[k]; });
                       lanes::once([&] { out[s] = finish(total); });
                   });
    return result;
}

/// For each segment, finish() of the join of f(segment, i) over its items.
/// `finish` saves a launch, but runs on one lane of a warp, so it suits few segments.
template <class T, class Result = T, class Function, class Finish = std::identity>
Buffer<Result> reduceSegments(const Segments& segments, Function f, Finish finish = {}) {
    const Buffer<T> partial(segments.chunks().size());
    forEachOnLanes(partial.size(), [f, chunks = segments.chunks().data(), out = partial.data()] DEVICE(Index k) {
        const Chunk chunk = chunks[k];
        const T total = joinRange<T>(chunk.first, chunk.end, [&](auto i) { return f(chunk.segment, i); });
        lanes::once([&] { out[k] = total; });
    });
    return joinChunks<Result>(segments, partial, finish);
}

/// N sums, for reduceSegments().
template <class T, int N>
struct Sums {
    T value[N] = {};

    DEVICE static Sums join(Sums a, const Sums& b) {
        ISOHALO_UNROLL
        for (int k = 0; k < N; ++k) a.value[k] += b.value[k];
        return a;
    }
};

/// Counts in each segment the items for which holds(segment, i). Waits for the counts.
template <class Predicate>
std::vector<Index> countInSegments(const Segments& segments, Predicate holds) {
    using Count = Sums<Index, 1>;
    const auto one = [holds] DEVICE(Index segment, Index i) { return Count{{holds(segment, i) ? 1U : 0U}}; };
    return download(reduceSegments<Count>(segments, one).template as<Index>());
}

/// How many flags of each segment are not 0. Waits for the counts.
std::vector<Index> countFlagged(const Segments& segments, const Buffer<u8>& flags);

/// The place of the greatest of some values that are not negative; of equal ones, the first.
struct Greatest {
    u64 key = 0;

    DEVICE static Greatest of(float value, Index place) { return {u64{bitCast<u32>(value)} << 32 | ~place}; }
    DEVICE static Greatest join(Greatest a, Greatest b) { return a.key > b.key ? a : b; }
    [[nodiscard]] DEVICE float value() const { return bitCast<float>(static_cast<u32>(key >> 32)); }
    /// kNone where there were no values.
    [[nodiscard]] DEVICE Index place() const { return ~static_cast<Index>(key); }
};

/// A sort key is its segment's number above the 31 bits of a float that is not negative.
inline constexpr int kMagnitudeBits = 31;

DEVICE inline u64 descendingKey(Index segment, float magnitude) {
    return u64{segment} << kMagnitudeBits | (~bitCast<u32>(magnitude) & 0x7fffffffU);
}

}  // namespace isohalo::BACKEND
