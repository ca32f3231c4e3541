#include "catalogue/writer_thread.hpp"

#include "io/hdf5.hpp"

namespace isohalo {

WriterThread::WriterThread(std::size_t room)
    : room_(room), thread_([this](const std::stop_token& stop) { work(stop); }) {}

void WriterThread::add(std::size_t bytes, std::function<void()> write) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return failure_ || waiting_.empty() || held_ + bytes <= room_; });
    if (failure_) std::rethrow_exception(failure_);
    held_ += bytes;
    waiting_.push_back({bytes, std::move(write)});
    changed_.notify_all();
}

void WriterThread::drain() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return failure_ || waiting_.empty(); });
    if (failure_) std::rethrow_exception(failure_);
}

void WriterThread::work(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (!failure_ && changed_.wait(lock, stop, [&] { return !waiting_.empty(); }) && !stop.stop_requested()) {
        const Write& next = waiting_.front();
        lock.unlock();
        std::exception_ptr failure;
        try {
            next.run();
        } catch (...) {
            H5Eclear2(H5E_DEFAULT);  // an error left with a thread keeps HDF5 from closing at exit
            failure = std::current_exception();
        }
        lock.lock();
        failure_ = failure;
        held_ -= next.bytes;
        waiting_.pop_front();
        changed_.notify_all();
    }
}

}  // namespace isohalo
