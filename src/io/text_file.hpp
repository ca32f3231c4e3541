#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "io/input_file.hpp"

namespace isohalo::io {

/// Whether the start of a file is text, in UTF-16 or in any encoding that extends ASCII.
bool isText(std::string_view head);

struct TextPosition {
    std::uint64_t offset = 0;
    std::uint64_t line = 1;
};

/// Text as UTF-8 without a byte-order mark, in which every line ends with "\n" or "\r\n".
/// UTF-16 is decoded whole, and anything else is read as it is needed.
class TextFile {
public:
    explicit TextFile(const std::filesystem::path& path);

    [[nodiscard]] const std::string& path() const { return file_.path(); }
    [[nodiscard]] std::uint64_t size() const { return decoded_ ? decoded_->size() : file_.size() - markBytes_; }
    void read(std::uint64_t offset, std::size_t count, std::string& into) const;
    /// Visits lines, without their ends, until `visit` returns false.
    void forEachLine(TextPosition from, const std::function<bool(std::string_view, TextPosition)>& visit) const;

private:
    InputFile file_;
    std::size_t markBytes_ = 0;
    std::optional<std::string> decoded_;
};

std::string readTextFile(const std::filesystem::path& path);

}  // namespace isohalo::io
