#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

namespace isohalo {

/// Does writes in their order while the caller goes on. What still waits when it is destroyed is dropped.
class WriterThread {
public:
    /// The writes that wait may hold `room` bytes, or one of them more.
    explicit WriterThread(std::size_t room);

    /// Waits for room. Like drain(), it throws what an earlier write threw, after which none is done.
    void add(std::size_t bytes, std::function<void()> write);
    void drain();

private:
    struct Write {
        std::size_t bytes;
        std::function<void()> run;
    };

    void work(const std::stop_token& stop);

    std::size_t room_;
    std::size_t held_ = 0;
    std::deque<Write> waiting_;  ///< the first is under way
    std::exception_ptr failure_;
    std::mutex mutex_;
    std::condition_variable_any changed_;
    std::jthread thread_;  ///< last, so that it ends first
};

}  // namespace isohalo
