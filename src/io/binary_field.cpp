#include "io/binary_field.hpp"

#include <fmt/core.h>

#include <cstring>

#include "io/archive.hpp"

namespace isohalo::io {
namespace {

class BinaryField : public Field {
public:
    BinaryField(std::string path, std::string label, BinaryLayout layout, std::shared_ptr<FileWindows> windows)
        : path_(std::move(path)), label_(std::move(label)), layout_(std::move(layout)), windows_(std::move(windows)) {}

    StoredRows fetch(std::uint64_t first, std::size_t count) override {
        const auto& columns = layout_.columns;
        const std::uint64_t start = layout_.start + first * layout_.rowBytes;
        const std::uint64_t step = columns.size() > 1 ? columns[1] - columns[0] : 0;
        const bool isEven = columns.size() == 1 ||
                            (columns[0] < columns[1] && columns.back() == columns[0] + (columns.size() - 1) * step);
        if (!isEven || columns.back() >= layout_.rowBytes) return gather(start, count);
        const std::byte* rows = windows_->own().view(path_, start, count * layout_.rowBytes);
        return {{rows + columns[0], layout_.scalar, static_cast<std::ptrdiff_t>(layout_.rowBytes),
                 static_cast<std::ptrdiff_t>(step)},
                layout_.swapped};
    }

    [[nodiscard]] std::string place(std::uint64_t row) const override {
        return fmt::format("{}: {}{}row {} (byte {})", path_, label_, label_.empty() ? "" : ", ", row,
                           layout_.start + row * layout_.rowBytes + layout_.columns[0]);
    }

    [[nodiscard]] std::optional<Scalar> packedScalar() const override {
        const int width = static_cast<int>(layout_.columns.size());
        const bool isPacked = !layout_.swapped && layout_.rowBytes == width * sizeOf(layout_.scalar) &&
                              layout_.columns == adjacentColumns(0, width, layout_.scalar);
        return isPacked ? std::optional(layout_.scalar) : std::nullopt;
    }
    void readPacked(std::uint64_t first, std::size_t count, std::byte* into) override {
        windows_->own().open(path_).read(layout_.start + first * layout_.rowBytes, count * layout_.rowBytes, into);
    }

    [[nodiscard]] bool allowsParallelReads() const override { return true; }
    [[nodiscard]] bool allowsBackgroundReads() const override { return true; }

    [[nodiscard]] FieldKind kind() const override { return FieldKind::binary; }
    void carry(Archive& archive) override {
        auto& [path, label, layout, ownWindows] = *this;
        auto& [start, rowBytes, columns, scalar, swapped] = layout;
        archive(path, label, start, rowBytes, columns, scalar, swapped);
    }

private:
    /// For columns that lie apart in the file, or out of order in the row.
    StoredRows gather(std::uint64_t start, std::size_t count) {
        const std::size_t size = sizeOf(layout_.scalar);
        FileWindow& window = windows_->own();
        std::byte* const gathered = window.scratch(layout_.columns.size() * count * size);
        std::byte* next = gathered;
        for (const std::uint64_t column : layout_.columns) {
            const std::byte* values = window.view(path_, start + column, (count - 1) * layout_.rowBytes + size);
            for (std::size_t i = 0; i < count; ++i, next += size)
                std::memcpy(next, values + i * layout_.rowBytes, size);
        }
        return {
            {gathered, layout_.scalar, static_cast<std::ptrdiff_t>(size), static_cast<std::ptrdiff_t>(count * size)},
            layout_.swapped};
    }

    std::string path_;
    std::string label_;
    BinaryLayout layout_;
    std::shared_ptr<FileWindows> windows_;
};

}  // namespace

std::vector<std::uint64_t> adjacentColumns(std::uint64_t offset, int width, Scalar scalar) {
    std::vector<std::uint64_t> columns;
    for (int k = 0; k < width; ++k) columns.push_back(offset + k * sizeOf(scalar));
    return columns;
}

std::unique_ptr<Field> openBinaryField(std::string path, std::string label, BinaryLayout layout,
                                       std::shared_ptr<FileWindows> windows) {
    return std::make_unique<BinaryField>(std::move(path), std::move(label), std::move(layout), std::move(windows));
}

}  // namespace isohalo::io
