#include "io/text_rows.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "io/failure.hpp"
#include "io/text.hpp"

namespace isohalo::io {
namespace {

bool isSpace(char c) { return c <= ' ' && (c == ' ' || c == '\t'); }

/// A row that starts with one of these is a broken row, not a comment.
bool startsWithSpreadsheetError(std::string_view line) {
    for (const std::string_view error : {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}) {
        if (line.starts_with(error)) return true;
    }
    return false;
}

/// Where the cell that starts at `at` ends. A separator within quotes does not end it.
std::size_t endOfCell(std::string_view line, std::size_t at, char separator) {
    for (bool quoted = false; at < line.size() && (quoted || line[at] == '"'); ++at) {
        if (line[at] == '"') quoted = !quoted;
    }
    if (separator != ' ') return std::min(line.find(separator, at), line.size());
    while (at < line.size() && !isSpace(line[at])) ++at;
    return at;
}

std::string_view unquote(std::string_view cell) {
    if (!cell.empty() && cell.back() >= '0' && cell.front() > ' ') return cell;
    cell = trim(cell);
    const bool quoted = cell.size() > 1 && (cell.front() == '"' || cell.front() == '\'') && cell.back() == cell.front();
    return quoted ? trim(cell.substr(1, cell.size() - 2)) : cell;
}

std::string whyNoNumber(std::string_view cell, char decimalMark) {
    if (cell.empty()) return "the cell is empty";
    std::string digits(cell);
    std::erase_if(digits, [](char c) { return std::string_view(".,' \xC2\xA0").find(c) != std::string_view::npos; });
    if (!parseReal(digits)) return fmt::format("'{}' is not a number", excerpt(cell));
    return fmt::format(
        "'{}' is not a number in a table whose decimal mark is '{}'; use one decimal mark, and no thousands separators",
        excerpt(cell), decimalMark);
}

class TextField : public Field {
public:
    TextField(std::shared_ptr<TextRows> rows, std::vector<TextColumn> columns, bool whole, std::uint64_t firstRow)
        : rows_(std::move(rows)), columns_(std::move(columns)), whole_(whole), firstRow_(firstRow) {}

    StoredRows fetch(std::uint64_t first, std::size_t count) override {
        bits_.resize(count * columns_.size());
        std::uint64_t* next = bits_.data();
        for (std::uint64_t row = first; row < first + count; ++row) {
            const std::string_view* cells = rows_->cellsOf(firstRow_ + row);
            for (const TextColumn& column : columns_) {
                const std::string_view cell = cells[column.index];
                *next++ = whole_ ? integer(cell, row, column) : std::bit_cast<std::uint64_t>(real(cell, row, column));
            }
        }
        ArrayView view = packed(bits_.data(), static_cast<int>(columns_.size()));
        if (!whole_) view.scalar = Scalar::float64;
        return {view};
    }

    [[nodiscard]] std::string place(std::uint64_t row) const override { return rows_->place(firstRow_ + row); }

private:
    [[nodiscard]] double real(std::string_view cell, std::uint64_t row, const TextColumn& column) const {
        const char mark = rows_->dialect().decimalMark;
        if (const auto value = parseReal(cell, mark)) return *value;
        reject(place(row), "column {}: {}", column.name, whyNoNumber(cell, mark));
    }

    /// NumPy's savetxt writes integers as reals, which are exact only below 2^53.
    [[nodiscard]] std::uint64_t integer(std::string_view cell, std::uint64_t row, const TextColumn& column) const {
        if (const auto value = parseWhole(cell)) return *value;
        const double value = real(cell, row, column);
        if (value >= 0 && value < 0x1p53 && value == std::floor(value)) return static_cast<std::uint64_t>(value);
        reject(place(row), "column {}: '{}' is not a whole number from 0 to 2^64 - 1, written out in full", column.name,
               excerpt(cell));
    }

    std::shared_ptr<TextRows> rows_;
    std::vector<TextColumn> columns_;
    bool whole_;
    std::uint64_t firstRow_;
    std::vector<std::uint64_t> bits_;
};

}  // namespace

std::optional<std::string_view> commentText(std::string_view line) {
    line = trim(line);
    const bool marked =
        line.starts_with('#') || line.starts_with('%') || line.starts_with("//") || line.starts_with("```");
    if (!marked || startsWithSpreadsheetError(line)) return std::nullopt;
    return line.substr(std::min(line.find_first_not_of("#%/` "), line.size()));
}

bool holdsCells(std::string_view line) {
    if (!line.empty() && line.front() >= '0' && line.front() <= '9') return true;
    return line.find_first_not_of(" \t\r,;|\"\x1A") != std::string_view::npos && !commentText(line);
}

void splitCells(std::string_view line, char separator, std::vector<std::string_view>& cells) {
    if (separator != '\t') line = trim(line);
    for (std::size_t at = 0; at <= line.size();) {
        while (at < line.size() && (line[at] == ' ' || (line[at] == '\t' && separator != '\t'))) ++at;
        if (separator == ' ' && at > 0 && at < line.size() && line[at] == '#' && commentText(line.substr(at))) return;
        const std::size_t end = endOfCell(line, at, separator);
        cells.push_back(unquote(line.substr(at, end - at)));
        at = end + 1;
    }
}

TextRows::TextRows(std::unique_ptr<TextFile> file, TextPosition start, Dialect dialect)
    : file_(std::move(file)), dialect_(dialect) {
    file_->forEachLine(start, [this](std::string_view line, TextPosition position) {
        if (holdsCells(line) && count_++ % kBlockRows == 0) blockStarts_.push_back(position);
        return true;
    });
    blockStarts_.push_back({file_->size(), 0});
}

const std::string_view* TextRows::cellsOf(std::uint64_t row) {
    loadBlock(row / kBlockRows);
    return &cells_[row % kBlockRows * dialect_.cells];
}

std::string TextRows::place(std::uint64_t row) {
    loadBlock(row / kBlockRows);
    return fmt::format("{}: line {}", file_->path(), lineNumbers_[row % kBlockRows]);
}

void TextRows::loadBlock(std::uint64_t block) {
    if (loaded_ == block) return;
    loaded_.reset();
    cells_.clear();
    lineNumbers_.clear();
    const TextPosition start = blockStarts_[block];
    file_->read(start.offset, blockStarts_[block + 1].offset - start.offset, text_);
    std::string_view rest = text_;
    for (std::uint64_t number = start.line; !rest.empty(); ++number) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        if (holdsCells(line)) addRow(line, number);
        rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    }
    if (lineNumbers_.size() != std::min<std::uint64_t>(kBlockRows, count_ - block * kBlockRows)) {
        reject(file_->path(), "it changed while it was being read");
    }
    loaded_ = block;
}

void TextRows::addRow(std::string_view line, std::uint64_t number) {
    const std::size_t before = cells_.size();
    splitCells(line, dialect_.separator, cells_);
    while (cells_.size() > before + dialect_.cells && cells_.back().empty()) cells_.pop_back();
    if (const std::size_t found = cells_.size() - before; found != dialect_.cells) {
        const bool mayBeCommas = found > dialect_.cells && dialect_.separator == ',';
        reject(file_->path(), "line {} has {} cells, but the table has {} columns{}", number, found, dialect_.cells,
               mayBeCommas ? "; are there commas within its numbers?" : "");
    }
    lineNumbers_.push_back(number);
}

std::unique_ptr<Field> openTextField(std::shared_ptr<TextRows> rows, std::vector<TextColumn> columns, bool whole,
                                     std::uint64_t firstRow) {
    return std::make_unique<TextField>(std::move(rows), std::move(columns), whole, firstRow);
}

}  // namespace isohalo::io
