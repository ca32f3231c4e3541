#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "io/input_file.hpp"

namespace isohalo::io {

/// One open file, and the bytes last read from it.
class FileWindow {
public:
    const InputFile& open(const std::string& path);
    const std::byte* view(const std::string& path, std::uint64_t offset, std::size_t count);

    /// Room to put together rows that do not lie side by side in a file.
    std::byte* scratch(std::size_t bytes);

private:
    std::optional<InputFile> file_;
    std::vector<std::byte> buffer_, scratch_;
    std::uint64_t offset_ = 0;
    std::size_t count_ = 0;
};

/// A window for each thread that reads. The fields of a snapshot share them, so that any number of parts needs one
/// descriptor to a thread, and quantities that share their records cost one read.
class FileWindows {
public:
    FileWindow& own();

private:
    std::mutex mutex_;
    std::map<std::thread::id, FileWindow> windows_;
};

}  // namespace isohalo::io
