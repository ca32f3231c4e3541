#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <mutex>

namespace isohalo::gpu {

struct Context;

/// Lets many threads fill pinned memory, and put work on the stream of the thread that made this. Each reader has two
/// slots, so it fills one while the other travels. Nothing else may upload while a slot is being filled.
class Feed {
public:
    static constexpr std::size_t kSlotBytes = std::size_t{1} << 20;
    static constexpr int kMostReaders = 16;

    Feed();
    /// Waits until the GPU has taken what the reader's next slot held.
    std::byte* openSlot(int reader);
    /// Runs `work` for one reader at a time. It copies from the slot and launches kernels, all on stream().
    void send(int reader, const std::function<void()>& work);

private:
    [[nodiscard]] std::size_t slotOf(int reader) const { return 2 * reader + turns_.at(reader); }

    Context& owner_;
    std::mutex sending_;
    std::array<int, kMostReaders> turns_{};
};

}  // namespace isohalo::gpu
