// Keeps the least values of a stream with minima and maxima alone, so that lanes never part ways. Part of program.hpp.
WARP_BEGIN

inline constexpr int kBatch = 8;

/// `best` ascends, before and after. `Order` has least(a, b) and greatest(a, b).
template <class Order, int Size, class Value>
WARP_INLINE void mergeBatch(Value (&best)[Size], Value (&batch)[kBatch]) {
    const auto order = [](Value& low, Value& high) WARP_LAMBDA {
        const Value least = Order::least(low, high);
        high = Order::greatest(low, high);
        low = least;
    };
    // The 19 comparisons that sort 8 values, as pairs of octal digits.
    constexpr int kSorter[] = {002, 013, 046, 057, 004, 015, 026, 037, 001, 023,
                               045, 067, 024, 035, 014, 036, 012, 034, 056};
    ISOHALO_UNROLL
    for (int step = 0; step < 19; ++step) order(batch[kSorter[step] / 8], batch[kSorter[step] % 8]);

    // This leaves the values to keep, rising and then falling: a bitonic merge sorts them. It is that of the next
    // power of two, with minus infinity imagined in front.
    ISOHALO_UNROLL
    for (int i = 0; i < kBatch; ++i) best[Size - 1 - i] = Order::least(best[Size - 1 - i], batch[i]);
    constexpr int kStages = Size <= 16 ? 4 : Size <= 32 ? 5 : Size <= 64 ? 6 : 7;
    constexpr int kImagined = (1 << kStages) - Size;
    ISOHALO_UNROLL
    for (int stage = kStages - 1; stage >= 0; --stage) {
        ISOHALO_UNROLL
        for (int i = 0; i < Size; ++i) {
            if (((i + kImagined) >> stage & 1) == 0) order(best[i], best[i + (1 << stage)]);
        }
    }
}

WARP_END
