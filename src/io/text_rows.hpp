#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/field.hpp"
#include "io/text_file.hpp"

namespace isohalo::io {

/// How a table's rows are written.
struct Dialect {
    char separator = ' ';  ///< a space stands for any run of blanks
    char decimalMark = '.';
    std::size_t cells = 1;
};

/// What follows the mark of a comment; none for any other line.
std::optional<std::string_view> commentText(std::string_view line);
/// False for comments, and for lines with nothing but blanks and separators.
bool holdsCells(std::string_view line);
/// Appends the cells of a line, without the blanks and quotes around them.
void splitCells(std::string_view line, char separator, std::vector<std::string_view>& cells);

/// The rows of a text table. It keeps the start of each block of kBlockRows rows, and the cells of one block.
class TextRows {
public:
    TextRows(std::unique_ptr<TextFile> file, TextPosition start, Dialect dialect);

    [[nodiscard]] std::uint64_t count() const { return count_; }
    [[nodiscard]] const Dialect& dialect() const { return dialect_; }
    /// Valid until a row of another block is asked for.
    const std::string_view* cellsOf(std::uint64_t row);
    /// "file: line 7".
    std::string place(std::uint64_t row);

private:
    void loadBlock(std::uint64_t block);
    void addRow(std::string_view line, std::uint64_t number);

    std::unique_ptr<TextFile> file_;
    Dialect dialect_;
    std::uint64_t count_ = 0;
    std::vector<TextPosition> blockStarts_;  ///< and the end of the file
    std::optional<std::uint64_t> loaded_;
    std::string text_;
    std::vector<std::string_view> cells_;
    std::vector<std::uint64_t> lineNumbers_;
};

struct TextColumn {
    std::size_t index;
    std::string name;
};

/// A field whose row 0 is the table's `firstRow`. With `whole` it holds 64-bit integers, exactly.
std::unique_ptr<Field> openTextField(std::shared_ptr<TextRows> rows, std::vector<TextColumn> columns, bool whole,
                                     std::uint64_t firstRow = 0);

}  // namespace isohalo::io
