#include "io/file_window.hpp"

namespace isohalo::io {

const InputFile& FileWindow::open(const std::string& path) {
    if (!file_ || file_->path() != path) {
        count_ = 0;
        file_.emplace(path);
    }
    return *file_;
}

const std::byte* FileWindow::view(const std::string& path, std::uint64_t offset, std::size_t count) {
    const InputFile& file = open(path);
    if (offset < offset_ || offset + count > offset_ + count_) {
        count_ = 0;
        if (buffer_.size() < count) buffer_.resize(count);
        file.read(offset, count, buffer_.data());
        offset_ = offset;
        count_ = count;
    }
    return buffer_.data() + (offset - offset_);
}

std::byte* FileWindow::scratch(std::size_t bytes) {
    if (scratch_.size() < bytes) scratch_.resize(bytes);
    return scratch_.data();
}

FileWindow& FileWindows::own() {
    const std::lock_guard lock(mutex_);
    return windows_[std::this_thread::get_id()];
}

}  // namespace isohalo::io
