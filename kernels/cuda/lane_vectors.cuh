// Lane vectors on a warp. cpu/lane_vectors.hpp has the same set, and says what each does. Part of warp/program.hpp.
WARP_BEGIN

template <class T>
using Lanes = T;
using Mask = bool;

inline constexpr unsigned kWarpsPerBlock = ISOHALO_SEARCH_WARPS;

WARP_INLINE u32 laneNumbers() { return threadIdx.x % kLanes; }
WARP_INLINE u32 laneBits() { return 1U << laneNumbers(); }

template <class T>
WARP_INLINE T& warpScratch() {
    __shared__ T scratch[kWarpsPerBlock];
    return scratch[threadIdx.x / kLanes];
}

template <class T>
WARP_INLINE T load(const T* values) {
    return values[laneNumbers()];
}
template <class T>
WARP_INLINE T loadShared(const T* values) {
    return atomicLoad(values + laneNumbers());
}
template <class T>
WARP_INLINE void store(T* values, T value, Mask where) {
    if (where) values[laneNumbers()] = value;
}
template <class T>
WARP_INLINE T lane(T values, int number) {
    return __shfl_sync(kAllLanes, values, number);
}
template <class T>
WARP_INLINE T select(Mask where, T yes, std::type_identity_t<T> no) {
    return where ? yes : no;
}
template <class T>
WARP_INLINE T least(T a, std::type_identity_t<T> b) {
    return min(a, b);
}
template <class T>
WARP_INLINE T greatest(T a, std::type_identity_t<T> b) {
    return max(a, b);
}
template <class T>
WARP_INLINE T leastOfLanes(T values) {
    return __reduce_min_sync(kAllLanes, values);
}
template <class T>
WARP_INLINE T greatestOfLanes(T values) {
    return __reduce_max_sync(kAllLanes, values);
}
template <class To, class From>
WARP_INLINE To reinterpret(From values) {
    return bitCast<To>(values);
}
template <class To, class From>
WARP_INLINE To convert(From values) {
    return static_cast<To>(values);
}
WARP_INLINE i32 magnitude(i32 values) { return abs(values); }
WARP_INLINE float multiplyAdd(float a, float b, float c) { return fmaf(a, b, c); }
WARP_INLINE float squareRoot(float values) { return sqrtf(values); }
WARP_INLINE u32 bitsOf(Mask mask) { return __ballot_sync(kAllLanes, mask); }
WARP_INLINE Mask lanesOf(u32 bits) { return (bits & laneBits()) != 0; }
WARP_INLINE bool any(Mask mask) { return __any_sync(kAllLanes, mask) != 0; }

template <class Function>
WARP_INLINE u32 onOneLane(Function f) {
    u32 result = 0;
    if (laneNumbers() == 0) result = f();
    return lane(result, 0);
}

template <class Function>
WARP_INLINE void forEachLane(Mask where, Function f) {
    if (where) f(laneNumbers());
}

template <class Function>
WARP_INLINE void forEachLane(Mask where, u32 a, u32 b, Function f) {
    if (where) f(laneNumbers(), a, b);
}

template <class Function>
WARP_INLINE u32 mapLanes(Mask where, u32 values, Function f) {
    return where ? f(values) : values;
}

/// Each errand waits on a lane of its own, so that their trips to memory overlap.
template <class Runner>
class Errands {
public:
    WARP_INLINE Errands(Runner run) : run_(run) {}
    WARP_INLINE void add(u32 a, u32 b, u32 c = 0) {
        if (laneNumbers() == count_) words_ = {a, b, c};
        if (++count_ == kLanes) finish();
    }
    WARP_INLINE void finish() {
        if (laneNumbers() < count_) run_(words_.x, words_.y, words_.z);
        count_ = 0;
        __syncwarp();
    }

private:
    Runner run_;
    uint3 words_{};
    u32 count_ = 0;
};

template <class Function>
WARP_INLINE void broadcastEach(Mask where, u32 a, u32 b, u32 c, u32 d, Function f) {
    // Packed into shared memory, each costs one load in place of four shuffles and a bit scan.
    auto& staged = warpScratch<uint4[kLanes]>();
    const u32 chosen = bitsOf(where);
    if (where) staged[countBits(chosen & (laneBits() - 1))] = {a, b, c, d};
    __syncwarp();
    const int count = countBits(chosen);
#pragma unroll 4
    for (int i = 0; i < count; ++i) {
        const uint4 row = staged[i];
        f(row.x, row.y, row.z, row.w);
    }
    __syncwarp();
}

template <int Size>
class Least {
public:
    WARP_INLINE Least(int kept, Mask active) {
        next_ = static_cast<int>(
            __cvta_generic_to_shared(&warpScratch<float[1 + kLanes + kBatch][kLanes]>()[0][laneNumbers()]));
        asm volatile("st.shared.f32 [%0], %1;" ::"r"(next_), "f"(INFINITY));
        first_ = next_ += kRow;
        ISOHALO_UNROLL
        for (int i = 0; i < Size; ++i) best_[i] = active && i >= Size - kept ? INFINITY : -1.0F;
    }
    WARP_INLINE float bound() const { return best_[Size - 1]; }
    WARP_INLINE void offer(float value) {
        // Shared addresses have 32 bits, which a pointer would hide from the compiler.
        asm volatile("st.shared.f32 [%0], %1;" ::"r"(next_), "f"(value));
        if (value < bound()) next_ += kRow;
    }
    WARP_INLINE bool settle(int backlog) {
        if (!any(next_ >= first_ + backlog * kRow)) return false;
        do {
            float batch[kBatch];
            ISOHALO_UNROLL
            for (int i = 0; i < kBatch; ++i) {
                asm volatile("ld.shared.f32 %0, [%1];"
                             : "=f"(batch[i])
                             : "r"(max(next_ - (i + 1) * kRow, first_ - kRow)));
            }
            next_ = max(next_ - kBatch * kRow, first_);
            mergeBatch<Order>(best_, batch);
        } while (any(next_ >= first_ + backlog * kRow));
        return true;
    }

private:
    static constexpr int kRow = kLanes * sizeof(float);

    struct Order {
        static WARP_INLINE float least(float a, float b) { return fminf(a, b); }
        static WARP_INLINE float greatest(float a, float b) { return fmaxf(a, b); }
    };

    float best_[Size];
    // The queue is a column of shared memory, so that each lane has a bank of its own. Infinity stands before it.
    int first_, next_;
};

template <class Program>
inline constexpr unsigned kResidentWarps = ISOHALO_RESIDENT_WARPS;
template <class Program>
requires(Program::kIsWide) inline constexpr unsigned kResidentWarps<Program> = ISOHALO_RESIDENT_WIDE_WARPS;

template <class Program>
__global__ void __launch_bounds__(kWarpsPerBlock* kLanes, kResidentWarps<Program> / kWarpsPerBlock)
    warpKernel(Index count, const __grid_constant__ Program program) {
    const Index item = blockIdx.x * kWarpsPerBlock + threadIdx.x / kLanes;
    if (item < count) program(item);
}

template <class Program>
void forEachWarp(std::size_t count, const Program& program) {
    if (count == 0) return;
    warpKernel<<<blocksFor(count, kWarpsPerBlock), kWarpsPerBlock * kLanes, 0, stream()>>>(static_cast<Index>(count),
                                                                                           program);
    check(cudaGetLastError());
}

WARP_END
