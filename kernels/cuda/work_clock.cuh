#pragma once

#include <deque>
#include <utility>
#include <vector>

#include "cuda/execution.cuh"

namespace isohalo::gpu {

/// Adds up, by events, the spans in which the GPU has work. One begins with the first work after a wait and ends with
/// the last before the next, so what the host does in between is left out.
class WorkClock {
public:
    WorkClock() = default;
    WorkClock(const WorkClock&) = delete;
    WorkClock& operator=(const WorkClock&) = delete;
    ~WorkClock() {
        for (const cudaEvent_t event : marks_) cudaEventDestroy(event);
        for (const cudaEvent_t event : spare_) cudaEventDestroy(event);
    }

    [[nodiscard]] bool isRunning() const { return marks_.size() % 2 == 1; }
    /// Whether all work that it has timed is known to be done.
    [[nodiscard]] bool isIdle() const { return marks_.empty(); }
    void start(cudaStream_t on) {
        if (!isRunning()) mark(on);
    }
    void stop(cudaStream_t on) {
        constexpr std::size_t kMostMarks = 256;
        if (isRunning()) mark(on);
        if (marks_.size() > kMostMarks) collect();
    }
    /// Books the spans that have ended. It does not wait.
    void collect() {
        while (marks_.size() >= 2 && cudaEventQuery(marks_[0]) == cudaSuccess &&
               cudaEventQuery(marks_[1]) == cudaSuccess) {
            float milliseconds = 0;
            check(cudaEventElapsedTime(&milliseconds, marks_[0], marks_[1]));
            seconds_ += 1e-3 * milliseconds;
            spare_.insert(spare_.end(), marks_.begin(), marks_.begin() + 2);
            marks_.erase(marks_.begin(), marks_.begin() + 2);
        }
    }
    double takeSeconds() { return std::exchange(seconds_, 0); }

private:
    void mark(cudaStream_t on) {
        cudaEvent_t event = nullptr;
        if (spare_.empty()) {
            check(cudaEventCreate(&event));
        } else {
            event = spare_.back();
            spare_.pop_back();
        }
        marks_.push_back(event);
        check(cudaEventRecord(event, on));
    }

    std::deque<cudaEvent_t> marks_;  ///< the start and the end of each span that is not yet booked
    std::vector<cudaEvent_t> spare_;
    double seconds_ = 0;
};

}  // namespace isohalo::gpu
