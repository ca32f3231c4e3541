#include "backend/primitives.hpp"

#include <omp.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <numeric>
#include <utility>

#include "cpu/pool.hpp"

namespace isohalo::cpu {
namespace {

/// Contiguous shares of an array: one for each thread, or several where the threads are few, since one may be slow.
class Shares {
public:
    explicit Shares(std::size_t size) : size_(size) {
        const std::size_t threads = omp_get_max_threads();
        if (threads > 1 && size >= 2 * kWorthAShare)
            count_ = std::max(threads, std::min<std::size_t>(size / kWorthAShare, 16));
    }
    [[nodiscard]] std::size_t count() const { return count_; }

    /// Calls f(share, begin, end).
    template <class Function>
    void run(Function f) const {
        forEachUneven(count_, [&](Index share) { f(share, size_ * share / count_, size_ * (share + 1) / count_); });
    }

private:
    static constexpr std::size_t kWorthAShare = 16384;

    std::size_t size_;
    std::size_t count_ = 1;
};

template <class Key>
struct Pairs {
    Key* keys;
    Index* values;
    Pairs operator+(std::size_t shift) const { return {keys + shift, values + shift}; }
};

template <class Key>
void insertionSort(Pairs<Key> pairs, std::size_t count) {
    for (std::size_t i = 1; i < count; ++i) {
        const Key key = pairs.keys[i];
        const Index value = pairs.values[i];
        std::size_t place = i;
        for (; place > 0 && pairs.keys[place - 1] > key; --place) {
            pairs.keys[place] = pairs.keys[place - 1];
            pairs.values[place] = pairs.values[place - 1];
        }
        pairs.keys[place] = key;
        pairs.values[place] = value;
    }
}

template <class Key>
void copy(Pairs<Key> source, Pairs<Key> target, std::size_t count) {
    std::copy_n(source.keys, count, target.keys);
    std::copy_n(source.values, count, target.values);
}

template <class Key>
Key differingBits(const Key* keys, std::size_t size, const Key* sample) {
    Key differing = 0;
#pragma omp simd reduction(| : differing)
    for (std::size_t i = 0; i < size; ++i) differing |= keys[i] ^ *sample;
    return differing;
}

constexpr std::size_t kInCache = 1 << 16;
constexpr int kDigitBits = 11;
using Counts = std::array<u32, 1 << kDigitBits>;

template <class Key>
struct Digit {
    int shift;
    int bits;
    [[nodiscard]] u32 values() const { return 1U << bits; }
    u32 operator()(Key key) const { return static_cast<u32>(key >> shift) & (values() - 1); }

    void count(const Key* keys, std::size_t size, Counts& counts) const {
        const Digit digit = *this;
        std::fill_n(counts.begin(), values(), 0);
        for (std::size_t i = 0; i < size; ++i) ++counts[digit(keys[i])];
    }

    void distribute(Pairs<Key> from, std::size_t size, Pairs<Key> to, Counts& next) const {
        const Digit digit = *this;
        for (std::size_t i = 0; i < size; ++i) {
            const Key key = from.keys[i];
            const u32 place = next[digit(key)]++;
            to.keys[place] = key;
            to.values[place] = from.values[i];
        }
    }
};

/// Sorts from the lowest digit up, which has no branch to mispredict. Says whether the result is in `other`.
template <class Key>
bool sortUpwards(Pairs<Key> from, Pairs<Key> other, std::size_t size, int bits, int passes) {
    for (int pass = 0; pass < passes; ++pass) {
        const int shift = bits * pass / passes;
        const Digit<Key> digit{shift, bits * (pass + 1) / passes - shift};
        Counts next;
        digit.count(from.keys, size, next);
        std::exclusive_scan(next.begin(), next.begin() + digit.values(), next.begin(), 0U);
        digit.distribute(from, size, other, next);
        std::swap(from, other);
    }
    return passes % 2 != 0;
}

/// Splits by the highest digits until a few passes in the cache can finish a bucket. Small buckets are left to one pass
/// of insertion. The result is in `from` or, with `move`, in `other`.
template <class Key>
void sortBucket(Pairs<Key> from, Pairs<Key> other, std::size_t size, int bits, bool move) {
    constexpr std::size_t kSmall = 24;
    bits = std::min(bits, bitsFor(differingBits(from.keys, size, from.keys)));
    if (size <= kSmall || bits == 0) {
        insertionSort(from, size);
        if (move) copy(from, other, size);
        return;
    }
    const int digitBits = std::min({bits, kDigitBits, bitsFor(size)});
    const int passes = divideRoundingUp(bits, digitBits);
    if (passes <= 3 && size <= kInCache) {
        const bool moved = sortUpwards(from, other, size, bits, passes);
        if (moved != move) copy(moved ? other : from, moved ? from : other, size);
        return;
    }
    const Digit<Key> digit{bits - digitBits, digitBits};
    Counts ends;
    digit.count(from.keys, size, ends);
    std::exclusive_scan(ends.begin(), ends.begin() + digit.values(), ends.begin(), 0U);
    digit.distribute(from, size, other, ends);
    if (digit.shift > 0) {
        u32 begin = 0;
        for (u32 bucket = 0; bucket < digit.values(); begin = ends[bucket++]) {
            const u32 count = ends[bucket] - begin;
            if (count > kSmall) sortBucket(other + begin, from + begin, count, digit.shift, false);
        }
        insertionSort(other, size);
    }
    if (!move) copy(other, from, size);
}

/// sortBucket() on all threads. They share the first split, and any bucket of over `heavy` keys, as in a dense halo.
template <class Key>
void sortOnThreads(Pairs<Key> from, Pairs<Key> other, std::size_t size, int bits, bool move, std::size_t heavy) {
    // Buckets of a few thousand suit the passes that follow, and fewer buckets are quicker to fill.
    const int digitBits = bits <= kDigitBits ? bits : std::clamp(bitsFor(size) - 11, 1, kDigitBits);
    const Digit<Key> digit{bits - digitBits, digitBits};

    const Shares shares(size);
    HostVector<Counts> next(shares.count());
    shares.run([&](Index share, std::size_t begin, std::size_t end) {
        digit.count(from.keys + begin, end - begin, next[share]);
    });
    u32 total = 0;
    for (u32 bucket = 0; bucket < digit.values(); ++bucket) {
        for (Counts& counts : next) counts[bucket] = std::exchange(total, total + counts[bucket]);
    }
    shares.run([&](Index share, std::size_t begin, std::size_t end) {
        digit.distribute(from + begin, end - begin, other, next[share]);
    });

    const Counts& ends = next.back();
    const auto beginOf = [&](u32 bucket) { return bucket > 0 ? ends[bucket - 1] : 0; };
    const auto isHeavy = [&](u32 bucket) { return digit.shift > 0 && ends[bucket] - beginOf(bucket) > heavy; };
    forEachUneven(digit.values(), [&](u32 bucket) {
        const u32 begin = beginOf(bucket);
        if (!isHeavy(bucket)) sortBucket(other + begin, from + begin, ends[bucket] - begin, digit.shift, !move);
    });
    for (u32 bucket = 0; bucket < digit.values(); ++bucket) {
        if (!isHeavy(bucket)) continue;
        const u32 begin = beginOf(bucket);
        const Key* keys = other.keys + begin;
        std::atomic<Key> differing = 0;
        Shares(ends[bucket] - begin).run([&](Index, std::size_t first, std::size_t end) {
            differing |= differingBits(keys + first, end - first, keys);
        });
        sortOnThreads(other + begin, from + begin, ends[bucket] - begin, bitsFor(differing), !move, heavy);
    }
}

/// A buffer to scatter into. Its threads would otherwise all meet each fresh page at once, and each clear it.
template <class T>
Buffer<T> withPagesTouched(std::size_t size) {
    Buffer<T> buffer(size);
    if (buffer.bytes() < 2 * kHugePage) return buffer;
    constexpr std::size_t kStep = kHugePage / sizeof(T);
    forEachUneven(divideRoundingUp(size, kStep), [values = buffer.data()](Index page) { values[page * kStep] = 0; });
    return buffer;
}

template <class Key>
void radixSort(Buffer<Key>& keys, Buffer<Index>& values, int bits) {
    if (keys.size() < 2 || bits == 0) return;
    const Buffer<Key> spareKeys = withPagesTouched<Key>(keys.size());
    const Buffer<Index> spareValues = withPagesTouched<Index>(keys.size());
    const std::size_t heavy = std::max(kInCache, keys.size() / (8 * static_cast<std::size_t>(omp_get_max_threads())));
    sortOnThreads<Key>({keys.data(), values.data()}, {spareKeys.data(), spareValues.data()}, keys.size(), bits, true,
                       heavy);
    keys = spareKeys;
    values = spareValues;
}

template <class T>
void scan(T* values, std::size_t size) {
    const Shares shares(size);
    std::vector<T> before(shares.count());
    if (shares.count() > 1) {
        shares.run([&](Index share, std::size_t begin, std::size_t end) {
            before[share] = std::reduce(values + begin, values + end);
        });
        std::exclusive_scan(before.begin(), before.end(), before.begin(), T{0});
    }
    shares.run([&](Index share, std::size_t begin, std::size_t end) {
        std::exclusive_scan(values + begin, values + end, values + begin, before[share]);
    });
}

/// Fills [next, last) with the places of the flags from `place` on that are not 0.
void writePlaces(const u8* flags, Index place, Index* next, const Index* last) {
    // Writing every place and keeping the flagged ones needs no branch.
    const auto step = [&] {
        *next = place;
        next += flags[place++] != 0 ? 1 : 0;
    };
    constexpr int kWord = sizeof(u64);
    while (last - next >= kWord) {
        u64 word = 0;
        std::memcpy(&word, flags + place, kWord);
        if (word == 0) {
            place += kWord;
            continue;
        }
        ISOHALO_UNROLL
        for (int i = 0; i < kWord; ++i) step();
    }
    while (next < last) step();
}

}  // namespace

void sortPairs(Buffer<u32>& keys, Buffer<Index>& values, int bits) { radixSort(keys, values, bits); }
void sortPairs(Buffer<u64>& keys, Buffer<Index>& values, int bits) { radixSort(keys, values, bits); }
void exclusiveScan(const Buffer<u32>& values) { scan(values.data(), values.size()); }
void exclusiveScan(const Buffer<u64>& values) { scan(values.data(), values.size()); }

Buffer<Index> selectFlagged(const Buffer<u8>& flags, [[maybe_unused]] Index known) {
    const Shares shares(flags.size());
    const u8* flag = flags.data();
    std::vector<Index> starts(shares.count() + 1);
    shares.run([&](Index share, std::size_t begin, std::size_t end) {
        Index count = 0;
#pragma omp simd reduction(+ : count)
        for (std::size_t i = begin; i < end; ++i) count += flag[i] != 0 ? 1 : 0;
        starts[share] = count;
    });
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), Index{0});
    ISOHALO_ASSERT(known == kNone || known == starts.back());
    Buffer<Index> places(starts.back());
    shares.run([&, out = places.data()](Index share, std::size_t begin, std::size_t /*end*/) {
        writePlaces(flag, begin, out + starts[share], out + starts[share + 1]);
    });
    return places;
}

void countLabels(const Buffer<Index>& labels, const Buffer<u32>& counts) {
    // Neighbours share labels, so a small cache in each thread saves nearly all the atomics.
    struct Tally {
        Index label = kNone;
        u32 count = 0;
    };
    Shares(labels.size())
        .run([label = labels.data(), total = counts.data()](Index, std::size_t begin, std::size_t end) {
            std::array<Tally, 1024> cache;
            const auto flush = [&](Tally tally) {
                if (tally.label != kNone) fetchAdd(total + tally.label, tally.count);
            };
            for (std::size_t i = begin; i < end; ++i) {
                Tally& tally = cache[label[i] % cache.size()];
                if (tally.label != label[i]) flush(std::exchange(tally, {label[i], 0}));
                ++tally.count;
            }
            for (const Tally tally : cache) flush(tally);
        });
}

std::pair<u64, u64> valueRange(const Buffer<u64>& values) {
    u64 least = ~u64{0};
    u64 greatest = 0;
    const u64* value = values.data();
#pragma omp parallel for reduction(min : least) reduction(max : greatest) if (values.size() > 32768)
    for (std::size_t i = 0; i < values.size(); ++i) {
        least = std::min(least, value[i]);
        greatest = std::max(greatest, value[i]);
    }
    return {least, greatest};
}

}  // namespace isohalo::cpu
