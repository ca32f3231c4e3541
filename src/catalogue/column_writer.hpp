#pragma once

#include <algorithm>

#include "backend/host_vector.hpp"
#include "isohalo/catalogue.hpp"

namespace isohalo {

/// Few enough that a piece is still in the cache when a sink takes it.
inline constexpr std::size_t kRowsPerPiece = std::size_t{1} << 16;

/// Writes the columns of one table from all threads, a piece at a time.
class ColumnWriter {
public:
    ColumnWriter(CatalogueSink& sink, std::string table, std::size_t rows)
        : ColumnWriter(sink, std::move(table), rows, rows) {}
    /// For the next `rows` of a table of `total`.
    ColumnWriter(CatalogueSink& sink, std::string table, std::size_t rows, u64 total)
        : sink_(sink), table_(std::move(table)), rows_(rows), total_(total) {}

    [[nodiscard]] const std::string& table() const { return table_; }

    /// valueOf(row, k) gives a row's `width` values, in the column's type.
    template <class Function>
    void write(const std::string& name, std::size_t width, std::string_view unit, std::string_view description,
               Function valueOf) const {
        using T = std::decay_t<decltype(valueOf(0, 0))>;
        const std::string path = table_ + "/" + name;
        HostVector<T> values(std::min(rows_, kRowsPerPiece) * width);
        std::size_t first = 0;
        do {
            const std::size_t rows = std::min(rows_ - first, kRowsPerPiece);
            forEachOnHost(rows, [&](Index row) {
                for (std::size_t k = 0; k < width; ++k)
                    values[row * width + k] = valueOf(first + row, static_cast<int>(k));
            });
            sink_.appendView({path, width, unit, description, std::span<const T>(values.data(), rows * width)}, total_);
            first += rows;
        } while (first < rows_);
    }

private:
    CatalogueSink& sink_;
    std::string table_;
    std::size_t rows_;
    u64 total_;
};

}  // namespace isohalo
