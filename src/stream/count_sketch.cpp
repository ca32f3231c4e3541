// Count-Sketch (Charikar, Chen & Farach-Colton). Each row adds a key's sign, +1 or -1, to one of its counters. Other
// keys in that counter cancel on average, and the median over the rows sets aside a collision with a heavy one.
// The counters are sums, so they depend neither on the order of the keys nor on their split between ranks.
#include "backend/tally.hpp"
#include "stream/sketch.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr int kRows = 5;

DEVICE inline i32 lesserOf(i32 a, i32 b) { return a < b ? a : b; }
DEVICE inline i32 greaterOf(i32 a, i32 b) { return a < b ? b : a; }

struct SketchRows {
    const u32* counters;
    Index columns;
    u64 seed;

    DEVICE u64 hashOf(u64 key) const { return mixBits(key ^ seed); }

    /// Each row takes the high bits of the hash times an odd number of its own.
    DEVICE Update updateFor(int row, u64 hash) const {
        const u64 bits = hash * (mixBits(row + 1) | 1);
        return {row * columns + placeOf(bits, columns), static_cast<i32>(bits >> 30 & 2) - 1};
    }

    /// Forced inline, since GCC drops a call that only prefetches.
    [[gnu::always_inline]] DEVICE void expect(u64 key) const {
        const u64 hash = hashOf(key);
        prefetch(counters + updateFor(0, hash).counter);
        prefetch(counters + updateFor(1, hash).counter);
        prefetch(counters + updateFor(2, hash).counter);
    }

    DEVICE i32 guess(int row, u64 hash) const {
        const Update update = updateFor(row, hash);
        return static_cast<i32>(counters[update.counter] * static_cast<u32>(update.amount));
    }

    /// Three rows are enough to turn most keys away.
    DEVICE bool mayReach(u64 key, u64 needed) const {
        const u64 hash = hashOf(key);
        return static_cast<u64>(greaterOf(greaterOf(0, guess(0, hash)), greaterOf(guess(1, hash), guess(2, hash)))) >=
               needed;
    }

    /// How many rows have a key's counter among those that `marks` has a bit for.
    DEVICE int markedRows(const u32* marks, u64 key) const {
        const u64 hash = hashOf(key);
        int marked = 0;
        ISOHALO_UNROLL_ON_CPU
        for (int row = 0; row < kRows; ++row) {
            const Index counter = updateFor(row, hash).counter;
            marked += static_cast<int>(marks[counter / 32] >> counter % 32 & 1);
        }
        return marked;
    }

    /// The median of the five guesses, and at least 0.
    DEVICE u64 estimate(u64 key) const {
        const u64 hash = hashOf(key);
        const i32 a = guess(0, hash);
        const i32 b = guess(1, hash);
        const i32 c = guess(2, hash);
        const i32 d = guess(3, hash);
        const i32 e = guess(4, hash);
        // Neither the least nor the greatest of four can be the median of five.
        const i32 low = greaterOf(lesserOf(a, b), lesserOf(c, d));
        const i32 high = lesserOf(greaterOf(a, b), greaterOf(c, d));
        return greaterOf(0, greaterOf(lesserOf(low, high), lesserOf(greaterOf(low, high), e)));
    }
};

Buffer<u64> estimatesOf(const Keys& keys, SketchRows rows) {
    return tabulate<u64>(keys.size(), [rows, from = keys.data()] DEVICE(Index i) { return rows.estimate(from[i]); });
}

/// A bit for each counter that is at least `least` from 0. Unlike the counters, the bits fit in a processor's cache.
Buffer<u32> markLargeCounters(SketchRows rows, u64 least) {
    const Index count = kRows * rows.columns;
    return tabulate<u32>(divideRoundingUp<Index>(count, 32),
                         [counter = rows.counters, count, least] DEVICE(Index word) {
                             u32 marks = 0;
                             for (Index i = 32 * word; i < count && i < 32 * word + 32; ++i) {
                                 const u32 size = counter[i] >> 31 != 0 ? 0 - counter[i] : counter[i];
                                 marks |= static_cast<u32>(size >= least) << i % 32;
                             }
                             return marks;
                         });
}

/// An estimate is a median, so it reaches a level only where most of the key's counters do.
Keys withMarkedCounters(const Keys& keys, SketchRows rows, const Buffer<u32>& marks) {
    return gather(keys, selectWhere(keys.size(), [rows, marked = marks.data(), from = keys.data()] DEVICE(Index i) {
                      return rows.markedRows(marked, from[i]) > kRows / 2;
                  }));
}

Keys strangersAmong(const Keys& keys, const KeyIndex& index) {
    return gather(keys, selectWhere(keys.size(), [known = index.view(), from = keys.data()] DEVICE(Index i) {
                      return known.find(from[i]) == kNone;
                  }));
}

/// The keys of the highest estimates so far, ties going to the lower key. A key that beats the last of them waits,
/// and the waiting ones are merged in when they are many.
class Leaders {
public:
    Leaders(SketchRows rows, const StreamPlan& plan)
        : rows_(rows), most_(plan.candidates), keyBits_(plan.grids.parts.keyBits()) {}

    /// As offer(), but faster, once the counters no longer change.
    void offerToFinishedSketch(const Keys& keys) {
        if (marks_.empty() || leastCount_ > marked_ + marked_ / 8) {
            marked_ = leastCount_;
            marks_ = markLargeCounters(rows_, marked_);
        }
        offer(strangersAmong(withMarkedCounters(keys, rows_, marks_), index_));
    }

    /// Waits only for the previous chunk's flags, which a GPU made while this chunk was read.
    void offer(const Keys& keys) {
        collectFlagged();
        if (waitingCount_ > most_) mergeWaiting();
        offered_ = keys;
        flags_ =
            tabulate<u8>(keys.size(), [rows = rows_, known = index_.view(), from = keys.data(), least = leastCount_,
                                       lastKey = lastKey_, count = keys.count()] DEVICE(Index i) {
                if (i + kLookAhead < count) rows.expect(from[i + kLookAhead]);
                const u64 key = from[i];
                if (i > 0 && from[i - 1] == key) return false;
                const u64 needed = least + (key > lastKey ? 1 : 0);
                return rows.mayReach(key, needed) && known.find(key) == kNone && rows.estimate(key) >= needed;
            });
    }

    Keys finish() {
        collectFlagged();
        mergeWaiting();
        return leaders_.keys;
    }

    /// The best of some keys by the sketch as it is now.
    [[nodiscard]] Counts bestOf(const Keys& keys) const {
        const Keys each = distinct(keys, keyBits_);
        return heaviest({each, estimatesOf(each, rows_)}, most_);
    }

private:
    void collectFlagged() {
        waitingCount_ += waiting_.emplace_back(gather(offered_, selectFlagged(flags_))).size();
        if (waiting_.back().empty()) waiting_.pop_back();
        flags_ = {};
    }

    void mergeWaiting() {
        waiting_.push_back(leaders_.keys);
        leaders_ = bestOf(concatenate<u64>(waiting_));
        waiting_.clear();
        waitingCount_ = 0;
        index_ = KeyIndex(leaders_.keys);
        if (leaders_.size() < most_) return;
        leastCount_ = downloadOne(leaders_.counts, most_ - 1);
        lastKey_ = downloadOne(leaders_.keys, most_ - 1);
    }

    SketchRows rows_;
    std::size_t most_;
    int keyBits_;
    Counts leaders_;
    KeyIndex index_;
    u64 leastCount_ = 0;
    u64 lastKey_ = ~u64{0};
    Buffer<u32> marks_;
    u64 marked_ = 0;  ///< the level of marks_
    Keys offered_;
    Buffer<u8> flags_;
    std::vector<Keys> waiting_;
    std::size_t waitingCount_ = 0;
};

class CountSketch final : public Sketch {
public:
    CountSketch(const StreamPlan& plan, Transport& transport)
        : plan_(plan),
          transport_(transport),
          counters_(filled<u32>(plan.sketchBytes / sizeof(u32) / kRows * kRows, 0)),
          rows_{counters_.data(), counters_.count() / kRows, mixBits(plan.seed)} {}

    /// Where the stream can be read again the keys meet the finished sketch, so that their order cannot matter.
    Counts summarise(const KeyPass& pass) override {
        Leaders leaders(rows_, plan_);
        pass([&](const Keys& keys) {
            add(keys);
            if (plan_.singlePass) leaders.offer(keys);
        });
        Keys mine = plan_.singlePass ? leaders.finish() : Keys();
        transport_.sum(counters_);
        if (!plan_.singlePass) {
            pass([&](const Keys& keys) { leaders.offerToFinishedSketch(keys); });
            mine = leaders.finish();
        }
        return leaders.bestOf(joinOverRanks(transport_.ranks(), mine));
    }

    [[nodiscard]] Buffer<u64> estimate(const Keys& keys) const override { return estimatesOf(keys, rows_); }
    [[nodiscard]] u64 bytes() const override { return counters_.bytes(); }

    void add(const Keys& keys) const {
        const auto hashes = tabulate<u64>(
            keys.size(), [rows = rows_, from = keys.data()] DEVICE(Index i) { return rows.hashOf(from[i]); });
        tally(counters_, kRows, keys.size(),
              [rows = rows_, hash = hashes.data()] DEVICE(int row, Index i) { return rows.updateFor(row, hash[i]); });
    }

private:
    StreamPlan plan_;
    Transport& transport_;
    Buffer<u32> counters_;
    SketchRows rows_;
};

}  // namespace

std::unique_ptr<Sketch> countSketch(const StreamPlan& plan, Transport& transport) {
    return std::make_unique<CountSketch>(plan, transport);
}

}  // namespace isohalo::BACKEND
