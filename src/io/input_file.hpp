#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace isohalo::io {

bool isFile(const std::filesystem::path& path);
/// The regular files of a folder, by name; none where it cannot be listed.
std::vector<std::filesystem::path> filesIn(const std::filesystem::path& folder);

/// A regular file, open for reads at any offset. Every failure is an InputError that names it.
class InputFile {
public:
    explicit InputFile(const std::filesystem::path& path);
    InputFile(const InputFile&) = delete;
    InputFile& operator=(const InputFile&) = delete;
    ~InputFile();

    [[nodiscard]] const std::string& path() const { return path_; }
    [[nodiscard]] std::uint64_t size() const { return size_; }
    /// Reads exactly `count` bytes.
    void read(std::uint64_t offset, std::size_t count, void* into) const;
    /// Reads `count` bytes, or as many as there are before the end.
    [[nodiscard]] std::string readUpTo(std::uint64_t offset, std::size_t count) const;

private:
    std::string path_;
    int descriptor_;
    std::uint64_t size_ = 0;
};

}  // namespace isohalo::io
