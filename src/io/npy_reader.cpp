#include <algorithm>

#include "io/binary_field.hpp"
#include "io/bytes.hpp"
#include "io/columns.hpp"
#include "io/failure.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"

namespace isohalo::io {
namespace {

constexpr std::uint64_t kMostColumns = 4096;

/// A NumPy type, as in "<f4" or "uint16".
struct NumpyType {
    std::string name;
    std::uint64_t bytes = 0;  ///< 0 where the name means nothing
    std::optional<Scalar> scalar;
    bool swapped = false;

    explicit NumpyType(std::string_view text) : name(excerpt(text)) {
        swapped = text.starts_with('>') != kBigEndian;
        text.remove_prefix(std::min(text.find_first_not_of("<>|="), text.size()));
        const std::size_t digits = std::min(text.find_first_of("0123456789"), text.size());
        const std::string_view kind = text.substr(0, digits);
        const std::uint64_t size = parseWhole(text.substr(digits, text.find('[') - digits)).value_or(0);
        if (kind.empty() || size > (1U << 20)) return;
        const bool inBits = (kind == "float" || kind == "int" || kind == "uint") && size % 8 == 0;
        bytes = inBits ? size / 8 : kind == "U" ? 4 * size : kind.size() == 1 ? size : 0;
        constexpr std::string_view kKinds = "ffiiiiuuuu";  // in the order of Scalar
        for (std::size_t i = 0; i < kKinds.size(); ++i) {
            if (kKinds[i] == kind[0] && sizeOf(static_cast<Scalar>(i)) == bytes) scalar = static_cast<Scalar>(i);
        }
    }
};

struct ArrayColumn {
    NumpyType type;
    std::uint64_t offset;
};

/// Where an array's numbers are: column k of row i is at start + i * rowBytes + columns[k].offset.
struct ArrayLayout {
    std::uint64_t start = 0;
    std::uint64_t rowBytes = 0;
    std::vector<ArrayColumn> columns{};
};

Contents readArray(ColumnTable table, const ArrayLayout& array, const std::string& chosen) {
    const auto windows = std::make_shared<FileWindows>();
    table.columns = array.columns.size();
    table.open = [&](const std::vector<std::size_t>& indices, bool /*whole*/) {
        const NumpyType& type = array.columns[indices.front()].type;
        if (!type.scalar) reject(table.path, "it holds '{}', not float32, float64 or integers", type.name);
        BinaryLayout layout{array.start, array.rowBytes, {}, *type.scalar, type.swapped};
        for (const std::size_t index : indices) {
            const ArrayColumn& column = array.columns[index];
            if (column.type.name != type.name)
                reject(table.path, "one vector mixes '{}' and '{}'", type.name, column.type.name);
            layout.columns.push_back(column.offset);
        }
        return openBinaryField(table.path, "", layout, windows);
    };
    return readColumns(table, chosen);
}

/// Takes the strings, numbers and brackets of a .npy header, which is a Python dictionary, one by one.
class NpyTokens {
public:
    NpyTokens(const std::string& path, std::string_view header, std::string_view key) : path_(path), key_(key) {
        const std::size_t at = header.rfind(fmt::format("'{}':", key));
        if (at == std::string_view::npos) fail();
        rest_ = header.substr(at + key.size() + 3);
    }

    bool take(std::string_view token) {
        rest_.remove_prefix(std::min(rest_.find_first_not_of(" ,L"), rest_.size()));
        if (!rest_.starts_with(token)) return false;
        rest_.remove_prefix(token.size());
        return true;
    }

    std::string_view text() {
        const std::size_t end = take("'") ? rest_.find('\'') : std::string_view::npos;
        if (end == std::string_view::npos) fail();
        const std::string_view found = rest_.substr(0, end);
        rest_.remove_prefix(end + 1);
        return found;
    }

    /// After its opening bracket.
    std::vector<std::uint64_t> shape() {
        std::vector<std::uint64_t> sizes;
        while (!take(")")) {
            const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789"));
            if (!parseWhole(digits)) fail();
            sizes.push_back(*parseWhole(digits));
            rest_.remove_prefix(digits.size());
        }
        return sizes;
    }

    [[noreturn]] void fail() const { reject(path_, "'{}' in its .npy header cannot be read", key_); }

private:
    const std::string& path_;
    std::string_view key_;
    std::string_view rest_;
};

/// The fields of a structured array. One of three values, such as "pos", counts as three columns.
void layOutRecords(NpyTokens& tokens, ColumnTable& table, ArrayLayout& array) {
    while (tokens.take("(")) {
        const std::string_view name = tokens.text();
        const NumpyType type(tokens.text());
        std::uint64_t values = 1;
        for (const std::uint64_t size : tokens.take("(") ? tokens.shape() : std::vector<std::uint64_t>{}) {
            values *= std::min(size, kMostColumns);
            if (values >= kMostColumns) tokens.fail();
        }
        if (type.bytes == 0 || !tokens.take(")")) tokens.fail();
        for (std::uint64_t k = 0; k < (values == 3 ? 3 : 1); ++k) {
            const std::string heading = values == 1 ? std::string(name) : fmt::format("{}[{}]", name, k);
            table.headings.emplace_back(values == 1 || values == 3 ? heading : "-");
            array.columns.push_back({type, array.rowBytes + k * type.bytes});
        }
        array.rowBytes += values * type.bytes;
    }
    if (array.rowBytes == 0 || !tokens.take("]")) tokens.fail();
}

/// An array of N x K, or of K x N where only that makes sense. Returns the bytes of one particle.
std::uint64_t layOutMatrix(const NumpyType& type, std::vector<std::uint64_t> shape, bool byColumn, ColumnTable& table,
                           ArrayLayout& array) {
    if (!type.scalar) reject(table.path, "it holds '{}', not float32, float64 or integers", type.name);
    constexpr std::uint64_t kMostUsualColumns = 16;
    if (shape[0] >= 3 && shape[0] < kMostUsualColumns && shape[1] > kMostUsualColumns) {
        std::swap(shape[0], shape[1]);
        byColumn = !byColumn;
    }
    if (shape[1] == 0 || shape[1] > kMostColumns)
        reject(table.path, "its shape is {} x {}, not N x 3", shape[0], shape[1]);
    table.rows = shape[0];
    array.rowBytes = type.bytes * (byColumn ? 1 : shape[1]);
    for (std::uint64_t k = 0; k < shape[1]; ++k)
        array.columns.push_back({type, k * type.bytes * (byColumn ? shape[0] : 1)});
    return type.bytes * shape[1];
}

/// Returns the header's text, and sets where the numbers start.
std::string readNpyHeader(const InputFile& file, ArrayLayout& array) {
    constexpr std::size_t kLongestHeader = 1 << 20;
    std::string lead(12, '\0');
    file.read(0, lead.size(), lead.data());
    const bool isShort = lead[6] == 1;
    const std::size_t size =
        isShort ? load<std::uint16_t>(lead, 8, kBigEndian) : load<std::uint32_t>(lead, 8, kBigEndian);
    if (size > kLongestHeader) reject(file.path(), "its .npy header claims {} bytes", size);
    std::string header(size, '\0');
    file.read(isShort ? 10 : 12, size, header.data());
    array.start = size + (isShort ? 10 : 12);
    return header;
}

}  // namespace

Contents readNpy(const std::filesystem::path& path, const std::string& columns) {
    const InputFile file(path);
    ColumnTable table{file.path(), "NumPy array"};
    ArrayLayout array;
    const std::string header = readNpyHeader(file, array);
    NpyTokens sizes(table.path, header, "shape");
    if (!sizes.take("(")) sizes.fail();
    const std::vector<std::uint64_t> shape = sizes.shape();
    NpyTokens type(table.path, header, "descr");
    const bool hasRecords = type.take("[");
    if (shape.size() != (hasRecords ? 1 : 2)) {
        reject(table.path, "it is a {}-dimensional array, not one of N x 3 numbers or of N records", shape.size());
    }
    std::uint64_t particleBytes = 0;
    if (hasRecords) {
        layOutRecords(type, table, array);
        table.rows = shape[0];
        particleBytes = array.rowBytes;
    } else {
        const bool byColumn = NpyTokens(table.path, header, "fortran_order").take("True");
        particleBytes = layOutMatrix(NumpyType(type.text()), shape, byColumn, table, array);
    }
    if (const std::uint64_t held = (file.size() - array.start) / particleBytes; held < table.rows) {
        reject(table.path, "it is truncated: its header claims {} rows, but it ends at byte {}, after {}", table.rows,
               file.size(), held);
    }
    return readArray(table, array, columns);
}

Contents readRaw(const std::filesystem::path& path, const std::string& type, const std::string& columns) {
    const NumpyType parsed(type);
    if (!parsed.scalar) reject("--raw", "'{}' is not a NumPy type like float32, uint16 or >f8", parsed.name);
    const std::string names = columns.empty() ? "x,y,z" : columns;
    const std::uint64_t width = std::count(names.begin(), names.end(), ',') + 1;
    const InputFile file(path);
    ArrayLayout array{0, width * parsed.bytes};
    if (file.size() % array.rowBytes != 0) {
        reject(file.path(), "it is truncated, or not of this type: its {} bytes are not whole rows of {} x {}",
               file.size(), width, parsed.name);
    }
    for (std::uint64_t k = 0; k < width; ++k) array.columns.push_back({parsed, k * parsed.bytes});
    return readArray({file.path(), "raw " + parsed.name, file.size() / array.rowBytes}, array, names);
}

}  // namespace isohalo::io
