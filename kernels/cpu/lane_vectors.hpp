// Lane vectors: a 32-bit value for each of a warp's lanes, held here in a few Highway vectors. cuda/lane_vectors.cuh
// has the same set. Part of warp/program.hpp. A plain scalar in a warp program has one value for all lanes, and control
// flow depends on such scalars only.
#include <cmath>
#include <type_traits>

#undef EACH_PART
#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128
#define EACH_PART for (int part = 0; part < kParts; ++part)
#else
#define EACH_PART ISOHALO_UNROLL for (int part = 0; part < kParts; ++part)
#endif

WARP_BEGIN

namespace hn = hwy::HWY_NAMESPACE;

/// Highway numbers its targets from the best down, and those of x86 first.
inline constexpr InstructionSet kOwnSet = HWY_TARGET <= HWY_AVX3 ? kAvx512 : HWY_TARGET == HWY_AVX2 ? kAvx2 : kBaseline;

template <class T>
using Tag = hn::ScalableTag<T>;
inline constexpr std::ptrdiff_t kWidth = hn::MaxLanes(Tag<u32>());
inline constexpr int kParts = kLanes / kWidth;

struct Mask {
    hn::Mask<Tag<u32>> parts[kParts];
};

template <class T>
struct Lanes {
    Lanes() = default;
    HWY_INLINE Lanes(T value) { EACH_PART parts[part] = hn::Set(Tag<T>(), value); }  // NOLINT(*-explicit-*)
    hn::Vec<Tag<T>> parts[kParts];
};

/// A second operand, which may be a scalar.
template <class T>
using Operand = const std::type_identity_t<Lanes<T>>&;

#define LANEWISE(Result, expression)               \
    {                                              \
        Result result;                             \
        EACH_PART result.parts[part] = expression; \
        return result;                             \
    }
#define ARITHMETIC(name, operation)                           \
    template <class T>                                        \
    HWY_INLINE Lanes<T> name(const Lanes<T>& a, Operand<T> b) \
        LANEWISE(Lanes<T>, operation(a.parts[part], b.parts[part]))
#define COMPARISON(name, operation)                       \
    template <class T>                                    \
    HWY_INLINE Mask name(const Lanes<T>& a, Operand<T> b) \
        LANEWISE(Mask, hn::RebindMask(Tag<u32>(), operation(a.parts[part], b.parts[part])))

// clang-format off
ARITHMETIC(operator+, hn::Add)
ARITHMETIC(operator-, hn::Sub)
ARITHMETIC(operator*, hn::Mul)
ARITHMETIC(operator&, hn::And)
ARITHMETIC(operator|, hn::Or)
ARITHMETIC(least, hn::Min)
ARITHMETIC(greatest, hn::Max)
COMPARISON(operator==, hn::Eq)
COMPARISON(operator!=, hn::Ne)
COMPARISON(operator<, hn::Lt)
COMPARISON(operator>, hn::Gt)
HWY_INLINE Mask operator<=(const Lanes<float>& a, const Lanes<float>& b)
    LANEWISE(Mask, hn::RebindMask(Tag<u32>(), hn::Le(a.parts[part], b.parts[part])))
HWY_INLINE Mask operator&(const Mask& a, const Mask& b) LANEWISE(Mask, hn::And(a.parts[part], b.parts[part]))
HWY_INLINE Mask operator|(const Mask& a, const Mask& b) LANEWISE(Mask, hn::Or(a.parts[part], b.parts[part]))
HWY_INLINE Mask operator!(const Mask& a) LANEWISE(Mask, hn::Not(a.parts[part]))

HWY_INLINE Lanes<u32> laneNumbers() LANEWISE(Lanes<u32>, hn::Iota(Tag<u32>(), part * kWidth))
HWY_INLINE Lanes<u32> laneBits()
    LANEWISE(Lanes<u32>, hn::Shl(hn::Set(Tag<u32>(), 1), hn::Iota(Tag<u32>(), part * kWidth)))
HWY_INLINE Lanes<i32> magnitude(const Lanes<i32>& values) LANEWISE(Lanes<i32>, hn::Abs(values.parts[part]))
HWY_INLINE Lanes<float> squareRoot(const Lanes<float>& values) LANEWISE(Lanes<float>, hn::Sqrt(values.parts[part]))

template <class To, class From>
HWY_INLINE Lanes<To> reinterpret(const Lanes<From>& values) LANEWISE(Lanes<To>, hn::BitCast(Tag<To>(), values.parts[part]))
template <class To, class From>
HWY_INLINE Lanes<To> convert(const Lanes<From>& values) LANEWISE(Lanes<To>, hn::ConvertTo(Tag<To>(), values.parts[part]))
template <class T>
HWY_INLINE Lanes<T> select(const Mask& where, const Lanes<T>& yes, Operand<T> no)
    LANEWISE(Lanes<T>, hn::IfThenElse(hn::RebindMask(Tag<T>(), where.parts[part]), yes.parts[part], no.parts[part]))
/// kLanes values in a row.
template <class T>
HWY_INLINE Lanes<T> load(const T* values) LANEWISE(Lanes<T>, hn::LoadU(Tag<T>(), values + part * kWidth))
    // clang-format on

    /// As load(), of words that others may be changing. Each word is read whole.
    template <class T>
    HWY_INLINE Lanes<T> loadShared(const T* values) {
    return load(values);
}

template <class T>
HWY_INLINE void store(T* values, const Lanes<T>& lanes, const Mask& where) {
    const Lanes<T> blend = select(where, lanes, load(values));
    EACH_PART hn::StoreU(blend.parts[part], Tag<T>(), values + part * kWidth);
}

template <class T>
HWY_INLINE T lane(const Lanes<T>& values, int number) {
    T value;
    std::memcpy(&value, reinterpret_cast<const char*>(&values) + number * sizeof(T), sizeof(T));
    return value;
}

/// a * b + c, rounded once on every instruction set.
HWY_INLINE Lanes<float> multiplyAdd(const Lanes<float>& a, const Lanes<float>& b, const Lanes<float>& c) {
#if HWY_NATIVE_FMA || HWY_ARCH_ARM_A64
    LANEWISE(Lanes<float>, hn::MulAdd(a.parts[part], b.parts[part], c.parts[part]))
#else
    float fused[kLanes];
    for (int i = 0; i < int{kLanes}; ++i) fused[i] = std::fma(lane(a, i), lane(b, i), lane(c, i));
    return load(fused);
#endif
}

template <class T>
HWY_INLINE T leastOfLanes(const Lanes<T>& values) {
    auto result = values.parts[0];
    EACH_PART result = part > 0 ? hn::Min(result, values.parts[part]) : result;
    return hn::GetLane(hn::MinOfLanes(Tag<T>(), result));
}

template <class T>
HWY_INLINE T greatestOfLanes(const Lanes<T>& values) {
    auto result = values.parts[0];
    EACH_PART result = part > 0 ? hn::Max(result, values.parts[part]) : result;
    return hn::GetLane(hn::MaxOfLanes(Tag<T>(), result));
}

HWY_INLINE u32 bitsOf(const Mask& mask) {
    u32 bits = 0;
    EACH_PART {
        u8 bytes[8] = {};
        hn::StoreMaskBits(Tag<u32>(), mask.parts[part], bytes);
        std::uint16_t own = 0;
        std::memcpy(&own, bytes, sizeof own);
        bits |= u32{own} << (part * kWidth);
    }
    return bits;
}

HWY_INLINE Mask lanesOf(u32 bits) { return (laneBits() & bits) != 0; }

HWY_INLINE bool any(const Mask& mask) {
    auto result = mask.parts[0];
    EACH_PART result = part > 0 ? hn::Or(result, mask.parts[part]) : result;
    return !hn::AllFalse(Tag<u32>(), result);
}

/// Calls f() once for the warp, as an atomic needs. All lanes get the result.
template <class Function>
HWY_INLINE u32 onOneLane(Function f) {
    return f();
}

/// Calls f(lane), as plain scalar code.
template <class Function>
HWY_INLINE void forEachLane(const Mask& where, Function f) {
    for (u32 bits = bitsOf(where); bits != 0; bits &= bits - 1) f(lowestBit(bits));
}

/// Calls f(lane, its a, its b).
template <class Function>
HWY_INLINE void forEachLane(const Mask& where, const Lanes<u32>& a, const Lanes<u32>& b, Function f) {
    forEachLane(where, [&](int i) WARP_LAMBDA { f(i, lane(a, i), lane(b, i)); });
}

/// Replaces the chosen lanes' values by f(value), which is plain scalar code. Equal values may share a call.
template <class Function>
HWY_INLINE Lanes<u32> mapLanes(const Mask& where, Lanes<u32> values, Function f) {
    for (u32 left = bitsOf(where); left != 0;) {
        const u32 value = lane(values, lowestBit(left));
        const Mask same = lanesOf(left) & (values == value);
        values = select(same, Lanes<u32>(f(value)), values);
        left &= ~bitsOf(same);
    }
    return values;
}

/// Calls run(a, b, c), as plain scalar code, for each add(a, b, c): in any order, and by finish() at the latest.
template <class Runner>
class Errands {
public:
    HWY_INLINE Errands(Runner run) : run_(run) {}  // NOLINT(*-explicit-*)
    HWY_INLINE void add(u32 a, u32 b, u32 c = 0) const { run_(a, b, c); }
    HWY_INLINE void finish() const {}

private:
    Runner run_;
};

/// Calls f(a, b, c, d) with the scalars of each chosen lane in turn.
template <class Function>
HWY_INLINE void broadcastEach(const Mask& where, const Lanes<u32>& a, const Lanes<u32>& b, const Lanes<u32>& c,
                              const Lanes<u32>& d, Function f) {
    for (u32 bits = bitsOf(where); bits != 0; bits &= bits - 1) {
        const int i = lowestBit(bits);
        f(lane(a, i), lane(b, i), lane(c, i), lane(d, i));
    }
}

/// The `kept` least values, up to Size, that each active lane is offered. Offers wait until settle(), which must come
/// after at most kLanes of them.
template <int Size>
class Least {
public:
    HWY_INLINE Least(int kept, const Mask& active) {
        for (int i = 0; i < Size; ++i) {
            const Lanes<float> start = select(active, Lanes<float>(i >= Size - kept ? INFINITY : -1.0F), -1.0F);
            EACH_PART best_[part][i] = start.parts[part];
        }
    }
    /// The greatest value kept; -1 on a lane that is not active.
    [[nodiscard]] HWY_INLINE Lanes<float> bound() const LANEWISE(Lanes<float>, best_[part][Size - 1])

        HWY_INLINE void offer(const Lanes<float>& values) {
        EACH_PART {
            queue_[part][waiting_[part]] = values.parts[part];
            waiting_[part] += hn::AllFalse(Tag<float>(), hn::Lt(values.parts[part], best_[part][Size - 1])) ? 0 : 1;
        }
    }

    /// Takes offers in until fewer than `backlog` wait. Says whether the bound may have changed.
    bool settle(int backlog) {
        bool changed = false;
        for (int part = 0; part < kParts; ++part) {
            for (; waiting_[part] >= backlog; changed = true) mergeFrom(part);
        }
        return changed;
    }

private:
    using Vector = hn::Vec<Tag<float>>;
    struct Order {
        static HWY_INLINE Vector least(Vector a, Vector b) { return hn::Min(a, b); }
        static HWY_INLINE Vector greatest(Vector a, Vector b) { return hn::Max(a, b); }
    };

    HWY_NOINLINE HWY_FLATTEN void mergeFrom(int part) {
        for (; waiting_[part] < kBatch; ++waiting_[part])
            queue_[part][waiting_[part]] = hn::Set(Tag<float>(), INFINITY);
        waiting_[part] -= kBatch;
        Vector batch[kBatch];
        ISOHALO_UNROLL
        for (int i = 0; i < kBatch; ++i) batch[i] = queue_[part][waiting_[part] + i];
        mergeBatch<Order>(best_[part], batch);
    }

    Vector best_[kParts][Size];
    Vector queue_[kParts][kLanes + kBatch];
    std::ptrdiff_t waiting_[kParts] = {};
};

/// Calls program(i) for each i under `count`, in any order. A program that needs many registers sets kIsWide.
template <class Program>
void forEachWarp(std::size_t count, const Program& program) {
    setsUsed.byVectors |= kOwnSet;
    forEachUneven(divideRoundingUp<std::size_t>(count, 8), [&](Index run) WARP_LAMBDA {
        for (Index item = run * 8; item < count && item < run * 8 + 8; ++item) program(item);
    });
}

WARP_END
