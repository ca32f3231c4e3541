// What a stage is written against. Its source is compiled twice (isohalo_backend_sources in CMake): by the C++
// compiler into isohalo::cpu, and by nvcc into isohalo::gpu. A host thread's work runs in order; only the calls that
// return data to the host wait for it.
#pragma once

#ifdef __CUDACC__
#include "cuda/execution.cuh"
#include "cuda/lane_loops.cuh"
#else
#include "cpu/execution.hpp"
#include "cpu/lane_loops.hpp"
#endif

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "backend/host_vector.hpp"
#include "core/assert.hpp"

namespace isohalo::BACKEND {

/// Readies the calling thread. `localRank` picks among a machine's GPUs; `threads` is 0 to leave them be.
void activate(int localRank, int threads);
/// How many devices a machine's ranks share.
int deviceCount();
/// Opens a range for profilers, and closes the one before. Null only closes.
void nameStage(const char* name);
/// The bytes that can still be allocated.
u64 availableMemory();
/// The most bytes held at once since activate().
u64 peakMemory();
/// Hands the pool's idle memory back, and on the CPU malloc's too.
void trimMemory() noexcept;
void synchronize();
/// Synchronizes, and returns the seconds for which a GPU has had work since the call before; 0 on the CPU.
double finishStage();
/// The most bytes a second that a GPU's memory can move; 0 on the CPU.
u64 memoryBandwidth();

/// A block of pooled memory, not initialised. Throws OutOfMemory.
std::shared_ptr<void> allocate(std::size_t bytes);
/// Starts a copy to the back end. `from` may be reused on return.
void copyFromHost(void* to, const void* from, std::size_t bytes);
void copyToHost(void* to, const void* from, std::size_t bytes);
void copyWithin(void* to, const void* from, std::size_t bytes);
void fillBytes(void* to, int byte, std::size_t bytes);

/// An array in the back end's memory. Copies and slices share it. A kernel captures data(), never the buffer.
/// The allocation is rounded up to kLanes elements, so that a warp can load the last ones whole.
template <class T>
class Buffer {
    static_assert(alignof(T) <= 16, "small blocks may come from malloc");

public:
    Buffer() = default;
    explicit Buffer(std::size_t size)
        : owner_(size > 0 ? allocate(divideRoundingUp<std::size_t>(size, kLanes) * kLanes * sizeof(T)) : nullptr),
          data_(static_cast<T*>(owner_.get())),
          size_(size) {}
    Buffer(std::shared_ptr<void> owner, T* data, std::size_t size)
        : owner_(std::move(owner)), data_(data), size_(size) {}

    /// The pointer is null where the buffer is empty, so a kernel can test for an absent column.
    [[nodiscard]] T* data() const { return size_ > 0 ? data_ : nullptr; }
    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] Index count() const { return static_cast<Index>(size_); }
    [[nodiscard]] std::size_t bytes() const { return size_ * sizeof(T); }
    [[nodiscard]] bool empty() const { return size_ == 0; }
    [[nodiscard]] Buffer slice(std::size_t first, std::size_t size) const {
        ISOHALO_ASSERT(first + size <= size_);
        return {owner_, data_ + first, size};
    }
    /// The same memory as another type.
    template <class U>
    [[nodiscard]] Buffer<U> as() const {
        return {owner_, reinterpret_cast<U*>(data_), bytes() / sizeof(U)};
    }

private:
    std::shared_ptr<void> owner_;
    T* data_ = nullptr;
    std::size_t size_ = 0;
};

/// A buffer in which every byte is `byte`: 0 for zeros, 0xff for kNone or -1.
template <class T>
Buffer<T> filled(std::size_t size, int byte) {
    Buffer<T> buffer(size);
    fillBytes(buffer.data(), byte, buffer.bytes());
    return buffer;
}

template <class T>
Buffer<T> upload(std::span<const T> values) {
    Buffer<T> buffer(values.size());
    copyFromHost(buffer.data(), values.data(), buffer.bytes());
    return buffer;
}

template <class T, class Allocator>
Buffer<T> upload(const std::vector<T, Allocator>& values) {
    return upload(std::span<const T>(values.data(), values.size()));
}

template <class T>
std::vector<T> download(const Buffer<T>& buffer) {
    std::vector<T> values(buffer.size());
    copyToHost(values.data(), buffer.data(), buffer.bytes());
    return values;
}

/// Downloads onto the end of a long list.
template <class T>
void appendDownload(HostVector<T>& all, const Buffer<T>& more) {
    all.resize(all.size() + more.size());
    copyToHost(all.data() + all.size() - more.size(), more.data(), more.bytes());
}

template <class T>
HostVector<T> downloadLong(const Buffer<T>& buffer) {
    HostVector<T> values;
    appendDownload(values, buffer);
    return values;
}

template <class T>
T downloadOne(const Buffer<T>& buffer, std::size_t index = 0) {
    ISOHALO_ASSERT(index < buffer.size());
    T value;
    copyToHost(&value, buffer.data() + index, sizeof value);
    return value;
}

template <class T>
Buffer<T> clone(const Buffer<T>& buffer) {
    Buffer<T> copy(buffer.size());
    copyWithin(copy.data(), buffer.data(), buffer.bytes());
    return copy;
}

}  // namespace isohalo::BACKEND
