#include <algorithm>

#include "io/columns.hpp"
#include "io/failure.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"
#include "io/text_rows.hpp"

namespace isohalo::io {
namespace {

/// In the order of preference, where several fit a line equally well.
constexpr std::string_view kSeparators = ";\t|, ";
constexpr std::size_t kSampledLines = 200;

using Cells = std::vector<std::string_view>;

Cells filledCells(std::string_view line, char separator) {
    Cells cells;
    splitCells(line, separator, cells);
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    return cells;
}

std::size_t countNumbers(const Cells& cells) {
    return std::count_if(cells.begin(), cells.end(),
                         [](std::string_view cell) { return parseReal(cell) || parseReal(cell, ','); });
}

/// The headings of a line. Between blanks, a unit in brackets is a word of its own, and so is a lead such as
/// "columns:".
std::vector<Heading> headingsOfLine(std::string_view line, char separator) {
    std::vector<std::string> names;
    for (const std::string_view cell : filledCells(line, separator)) {
        const bool isOpen = !names.empty() && names.back().find_first_of("[(") != std::string::npos &&
                            names.back().find_first_of("])") == std::string::npos;
        if (separator == ' ' && !names.empty() && (isOpen || cell.starts_with('[') || cell.starts_with('('))) {
            names.back().append(" ").append(cell);
        } else if (const std::size_t colon = cell.find(':'); names.empty() && colon != std::string_view::npos) {
            if (colon + 1 < cell.size()) names.emplace_back(cell.substr(colon + 1));
        } else {
            names.emplace_back(cell);
        }
    }
    return {names.begin(), names.end()};
}

/// One of a table's first lines, and the best that can be made of it.
struct SampledLine {
    std::string text;
    TextPosition position;
    bool isComment = false;
    char separator = ' ';
    std::size_t numbers = 0;
    std::vector<Heading> headings{};  ///< only if they name x, y and z

    SampledLine(std::string_view line, TextPosition at)
        : text(commentText(line).value_or(line)), position(at), isComment(commentText(line)) {
        for (const char candidate : kSeparators) {
            const std::size_t found = isComment ? 0 : countNumbers(filledCells(text, candidate));
            if (found <= numbers) continue;
            numbers = found;
            separator = candidate;
        }
        for (std::size_t i = 0; numbers < 3 && headings.empty() && i < kSeparators.size(); ++i) {
            if (auto found = headingsOfLine(text, kSeparators[i]); namesPositions(found)) headings = std::move(found);
        }
    }
};

/// Whether "1,234" might be a thousand and more.
bool mayHaveThousandsComma(std::string_view cell) {
    if (cell.starts_with('-')) cell.remove_prefix(1);
    const std::size_t comma = cell.find(',');
    return comma >= 1 && comma <= 3 && cell.size() == comma + 4 && cell.front() != '0';
}

/// Finds the header, the dialect and the first row from the first lines.
class TableReader {
public:
    explicit TableReader(const std::filesystem::path& path) : file_(std::make_unique<TextFile>(path)) {
        table_.path = path.string();
        table_.format = "text table";
    }

    Contents read(const std::string& chosen) {
        sample();
        const auto header = findHeader();
        const std::size_t firstRow = header ? startBelow(*header) : startWithoutHeader();
        settleDecimalMark(firstRow);
        const TextPosition start = lines_[firstRow].position;
        const auto rows = std::make_shared<TextRows>(std::move(file_), start, dialect_);
        refuseTotals(*rows);
        table_.rows = rows->count();
        table_.columns = dialect_.cells;
        table_.open = [&](const std::vector<std::size_t>& indices, bool whole) {
            std::vector<TextColumn> columns;
            for (const std::size_t i : indices) {
                columns.push_back(
                    {i, table_.headings.empty() ? std::to_string(i + 1) : excerpt(table_.headings[i].name)});
            }
            return openTextField(rows, std::move(columns), whole);
        };
        Contents contents = readColumns(table_, chosen);
        contents.stated.assumptions.insert(contents.stated.assumptions.begin(), notes_.begin(), notes_.end());
        return contents;
    }

private:
    void sample() {
        std::size_t withCells = 0;
        file_->forEachLine({}, [&](std::string_view line, TextPosition position) {
            if (holdsCells(line)) {
                ++withCells;
            } else if (!commentText(line) || (!lines_.empty() && lines_.back().numbers >= 3)) {
                return true;
            }
            lines_.emplace_back(line, position);
            if (lines_.back().isComment && lines_.back().headings.empty()) lines_.pop_back();
            return withCells < kSampledLines;
        });
    }

    /// The middle one of the lines of numbers from `from` on: the least likely to be a title, or broken.
    [[nodiscard]] const SampledLine* typicalRow(std::size_t from) const {
        std::vector<const SampledLine*> rows;
        for (std::size_t i = from; i < lines_.size(); ++i) {
            if (lines_[i].numbers >= 3) rows.push_back(&lines_[i]);
        }
        return rows.empty() ? nullptr : rows[(rows.size() - 1) / 2 + (rows.size() == 2 ? 1 : 0)];
    }

    /// The last line above the rows that names x, y and z. A comment that only mentions them is no header.
    [[nodiscard]] std::optional<std::size_t> findHeader() const {
        const SampledLine* typical = typicalRow(0);
        const std::size_t cells = typical != nullptr ? filledCells(typical->text, typical->separator).size() : 0;
        std::optional<std::size_t> header;
        for (std::size_t i = 0; i < lines_.size(); ++i) {
            const SampledLine& line = lines_[i];
            const auto& headings = line.headings;
            if (line.numbers >= 3 && (header || line.numbers == cells)) break;
            if (headings.empty() || (line.isComment && header && !lines_[*header].isComment)) continue;
            const bool allKnown =
                std::none_of(headings.begin(), headings.end(), [](const Heading& each) { return each.role.empty(); });
            if (!line.isComment || allKnown || headings.size() == cells) header = i;
        }
        return header;
    }

    /// One that gives as many cells as there are headings wins. Tabs that only align columns come in runs, and then any
    /// run of blanks is one separator.
    void settleSeparator(const SampledLine& row) {
        dialect_.separator = row.separator;
        for (const char separator : row.separator + std::string(kSeparators)) {
            if (table_.headings.empty() || filledCells(row.text, separator).size() != table_.headings.size()) continue;
            dialect_.separator = separator;
            return;
        }
        const Cells cells = filledCells(row.text, row.separator);
        if (row.separator == '\t' && std::find(cells.begin(), cells.end(), "") != cells.end()) dialect_.separator = ' ';
    }

    [[nodiscard]] std::size_t nextWithCells(std::size_t from) const {
        while (from < lines_.size() && lines_[from].isComment) ++from;
        if (from == lines_.size()) reject(table_.path, "it has no rows of numbers");
        return from;
    }

    std::size_t startBelow(std::size_t header) {
        table_.headings = lines_[header].headings;
        dialect_.cells = table_.headings.size();
        const std::size_t first = nextWithCells(header + 1);
        const SampledLine* typical = typicalRow(first);
        settleSeparator(typical != nullptr ? *typical : lines_[first]);
        if (lines_[first].numbers > 0) return first;

        const Cells units = filledCells(lines_[first].text, dialect_.separator);
        for (std::size_t i = 0; i < std::min(units.size(), dialect_.cells); ++i) {
            std::string unit(units[i]);
            std::erase_if(unit, [](char c) { return c == '[' || c == ']' || c == '(' || c == ')'; });
            if (table_.headings[i].unit.empty() && unit != "-") table_.headings[i].unit = unit;
        }
        notes_.push_back(
            fmt::format("Line {} has no numbers: it is taken as a row of units.", lines_[first].position.line));
        return nextWithCells(first + 1);
    }

    std::size_t startWithoutHeader() {
        const SampledLine* typical = typicalRow(0);
        if (typical == nullptr) {
            const SampledLine& last = lines_[nextWithCells(lines_.empty() ? 0 : lines_.size() - 1)];
            reject(table_.path,
                   "it is not a table of particles: a row needs three numbers, without thousands separators, but "
                   "line {} is '{}'",
                   last.position.line, excerpt(trim(last.text)));
        }
        settleSeparator(*typical);
        dialect_.cells = filledCells(typical->text, dialect_.separator).size();
        for (std::size_t i = nextWithCells(0);; i = nextWithCells(i + 1)) {
            const Cells cells = filledCells(lines_[i].text, dialect_.separator);
            const std::size_t numbers = countNumbers(cells);
            // A row with one bad cell is a broken row, which must not pass for a title.
            if (numbers >= 2 && (cells.size() == dialect_.cells || numbers == cells.size())) return i;
            const bool isLastAbove = i + 1 < lines_.size() && lines_[i + 1].numbers >= 3;
            if (numbers == 0 && cells.size() == dialect_.cells && isLastAbove) {
                table_.headings = {cells.begin(), cells.end()};
            } else {
                notes_.push_back(fmt::format("Line {} is taken as a title.", lines_[i].position.line));
            }
        }
    }

    void settleDecimalMark(std::size_t firstRow) {
        std::size_t points = 0;
        std::size_t commas = 0;
        std::optional<std::pair<std::string_view, std::uint64_t>> doubtful;
        for (std::size_t i = firstRow; i < lines_.size(); ++i) {
            const Cells cells = filledCells(lines_[i].text, dialect_.separator);
            for (std::size_t k = 0; !lines_[i].isComment && k < cells.size(); ++k) {
                const bool isRead = !namesPositions(table_.headings) ||
                                    (k < table_.headings.size() && !table_.headings[k].role.empty());
                const bool withPoint = isRead && parseReal(cells[k]).has_value();
                const bool withComma = isRead && parseReal(cells[k], ',').has_value();
                points += withPoint && !withComma ? 1 : 0;
                if (withPoint || !withComma) continue;
                // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
                if (dialect_.separator == ';' || !mayHaveThousandsComma(cells[k])) {
                    ++commas;
                } else if (!doubtful) {
                    doubtful = {cells[k], lines_[i].position.line};
                }
            }
        }
        if (commas > points) dialect_.decimalMark = ',';
        if (commas > 0 || points > 0 || !doubtful) return;
        reject(table_.path,
               "line {}: the comma in '{}' may be a decimal mark or a thousands separator; write decimal points, or "
               "separate the cells with semicolons",
               doubtful->second, excerpt(doubtful->first));
    }

    /// A label in a column that is not read would let the sums pass for a particle.
    static void refuseTotals(TextRows& rows) {
        const std::uint64_t last = rows.count() - 1;
        for (std::size_t k = 0; k < rows.dialect().cells; ++k) {
            const std::string cell = lowerCase(rows.cellsOf(last)[k]);
            if (cell.starts_with("total") || cell == "sum")
                reject(rows.place(last), "this is a row of totals; remove it");
        }
    }

    std::unique_ptr<TextFile> file_;
    std::vector<SampledLine> lines_;
    ColumnTable table_;
    Dialect dialect_;
    std::vector<std::string> notes_;
};

}  // namespace

Contents readTable(const std::filesystem::path& path, const std::string& columns) {
    return TableReader(path).read(columns);
}

}  // namespace isohalo::io
