#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/field.hpp"
#include "io/file_window.hpp"

namespace isohalo::io {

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
                                       std::shared_ptr<FileWindows> windows);

}  // namespace isohalo::io
