#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/field.hpp"
#include "io/input_file.hpp"

namespace isohalo::io {

/// The one open file and the bytes last read from it. The fields of a snapshot share it, so that any number of parts
/// needs one descriptor, and quantities that share their records cost one read.
class FileWindow {
public:
    const std::byte* view(const std::string& path, std::uint64_t offset, std::size_t count);

private:
    std::optional<InputFile> file_;
    std::vector<std::byte> buffer_;
    std::uint64_t offset_ = 0;
    std::size_t count_ = 0;
};

/// Value k of row i is at byte start + i * rowBytes + columns[k].
struct BinaryLayout {
    std::uint64_t start = 0;
    std::uint64_t rowBytes = 0;
    std::vector<std::uint64_t> columns;
    Scalar scalar = Scalar::float32;
    bool swapped = false;
};

/// The offsets of `width` values in a row, from `offset` on.
std::vector<std::uint64_t> adjacentColumns(std::uint64_t offset, int width, Scalar scalar);

/// `label` names the rows in messages, as in "block POS, type 1".
std::unique_ptr<Field> openBinaryField(std::string path, std::string label, BinaryLayout layout,
                                       std::shared_ptr<FileWindow> window);

}  // namespace isohalo::io
