// Copies between the GPU and any memory of the host. They pass through pinned memory: a GPU reaches no other at the
// speed of its bus, and CUDA does not promise to have read pageable memory when an asynchronous copy returns.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "backend/backend.hpp"
#include "backend/feed.hpp"

namespace isohalo::gpu {

/// Slots of pinned memory, each with an event that marks the end of its last transfer.
template <std::size_t kSlots, std::size_t kSlotBytes>
class PinnedSlots {
public:
    PinnedSlots() {
        check(cudaMallocHost(&memory_, kSlots * kSlotBytes));
        for (cudaEvent_t& event : done_) check(cudaEventCreateWithFlags(&event, cudaEventDisableTiming));
    }
    PinnedSlots(const PinnedSlots&) = delete;
    PinnedSlots& operator=(const PinnedSlots&) = delete;
    ~PinnedSlots() {
        for (const cudaEvent_t event : done_) cudaEventDestroy(event);
        cudaFreeHost(memory_);
    }

    [[nodiscard]] std::byte* at(std::size_t slot) const { return memory_ + slot * kSlotBytes; }
    void markBusy(std::size_t slot, cudaStream_t on) { check(cudaEventRecord(done_[slot], on)); }
    void await(std::size_t slot) const {
        if (cudaEventQuery(done_[slot]) != cudaSuccess) check(cudaEventSynchronize(done_[slot]));
    }

private:
    std::byte* memory_ = nullptr;
    std::array<cudaEvent_t, kSlots> done_{};
};

/// One thread copies more slowly than the bus does.
inline void copyOnHost(void* to, const void* from, std::size_t bytes) {
    constexpr std::size_t kWorthThreads = 512 << 10;
    if (bytes >= kWorthThreads) return cpu::copyWithin(to, from, bytes);
    std::memcpy(to, from, bytes);
}

/// The host goes on while its uploads travel.
class UploadRing {
public:
    static constexpr std::size_t kSlots = 2 * Feed::kMostReaders, kSlotBytes = Feed::kSlotBytes;

    void send(std::byte* to, const std::byte* from, std::size_t bytes, cudaStream_t on) {
        for (std::size_t done = 0; done < bytes; done += kSlotBytes) {
            const std::size_t size = std::min(kSlotBytes, bytes - done);
            // Small uploads share a slot, if they share the stream whose event guards it.
            if (on != stream_ || filled_ + size > kSlotBytes) openSlot(on);
            std::byte* staged = slots.at(slot_) + filled_;
            filled_ += divideRoundingUp(size, kAlignment) * kAlignment;
            copyOnHost(staged, from + done, size);
            check(cudaMemcpyAsync(to + done, staged, size, cudaMemcpyHostToDevice, on));
            slots.markBusy(slot_, on);
        }
    }
    /// Another user of the slots may have taken the one that was being shared.
    void closeSlot() { filled_ = kSlotBytes; }

    PinnedSlots<kSlots, kSlotBytes> slots;

private:
    void openSlot(cudaStream_t on) {
        slot_ = (slot_ + 1) % kSlots;
        slots.await(slot_);
        stream_ = on;
        filled_ = 0;
    }

    static constexpr std::size_t kAlignment = 256;
    std::size_t slot_ = 0;
    std::size_t filled_ = 0;
    cudaStream_t stream_ = nullptr;
};

/// A long download comes in pieces: the host empties one slot while the GPU fills the other.
class DownloadPair {
public:
    void receive(std::byte* to, const std::byte* from, std::size_t bytes) {
        const std::size_t pieces = divideRoundingUp(bytes, kSlotBytes);
        const auto sizeOf = [&](std::size_t piece) { return std::min(kSlotBytes, bytes - piece * kSlotBytes); };
        const auto start = [&](std::size_t piece) {
            check(cudaMemcpyAsync(slots_.at(piece % 2), from + piece * kSlotBytes, sizeOf(piece),
                                  cudaMemcpyDeviceToHost, stream()));
            if (piece + 1 < pieces) slots_.markBusy(piece % 2, stream());
        };
        start(0);
        for (std::size_t piece = 0; piece < pieces; ++piece) {
            if (piece + 1 < pieces) {
                start(piece + 1);
                slots_.await(piece % 2);
            } else {
                synchronize();
            }
            copyOnHost(to + piece * kSlotBytes, slots_.at(piece % 2), sizeOf(piece));
        }
    }

private:
    static constexpr std::size_t kSlotBytes = std::size_t{4} << 20;
    PinnedSlots<2, kSlotBytes> slots_;
};

}  // namespace isohalo::gpu
