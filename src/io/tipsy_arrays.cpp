#include "io/tipsy_arrays.hpp"

#include "io/binary_field.hpp"
#include "io/bytes.hpp"
#include "io/failure.hpp"
#include "io/text.hpp"
#include "io/text_rows.hpp"

namespace isohalo::io {
namespace {

/// No file says whether it holds integers or reals.
enum class ArrayKind { ids, integers, reals };

const char* wordFor(ArrayKind kind) { return kind == ArrayKind::ids ? "IDs" : "values"; }

TipsyArrays::Opener openTextArray(const std::string& path, std::uint64_t total, ArrayKind kind) {
    const auto rows = std::make_shared<TextRows>(std::make_unique<TextFile>(path), TextPosition{}, Dialect{});
    if (rows->count() != total + 1 || parseWhole(rows->cellsOf(0)[0]) != total) {
        reject(path, "it has {} lines, not the snapshot's count of {} and then as many {}", rows->count(), total,
               wordFor(kind));
    }
    return [rows, kind](std::uint64_t firstRow) {
        return openTextField(rows, {{0, "1"}}, kind == ArrayKind::ids, firstRow + 1);
    };
}

Scalar scalarOfArray(ArrayKind kind, std::uint64_t bytes) {
    if (kind == ArrayKind::ids) return bytes == 4 ? Scalar::uint32 : Scalar::uint64;
    if (kind == ArrayKind::integers) return bytes == 4 ? Scalar::int32 : Scalar::int64;
    return bytes == 4 ? Scalar::float32 : Scalar::float64;
}

/// A count of 4 bytes, or of as many as a value, and then the values.
TipsyArrays::Opener openBinaryArray(const InputFile& file, std::uint64_t total, bool snapshotSwapped, ArrayKind kind) {
    const std::string head = file.readUpTo(0, 8);
    const auto windows = std::make_shared<FileWindows>();
    for (const bool swapped : {snapshotSwapped, !snapshotSwapped}) {
        for (const auto& [countBytes, valueBytes] : {std::pair<std::uint64_t, std::uint64_t>{4, 4}, {4, 8}, {8, 8}}) {
            if (file.size() != countBytes + valueBytes * total) continue;
            const bool counted = countBytes == 4
                                     ? load<std::uint32_t>(head, 0, swapped) == static_cast<std::uint32_t>(total)
                                     : load<std::uint64_t>(head, 0, swapped) == total;
            if (!counted) continue;
            const BinaryLayout all{countBytes, valueBytes, {0}, scalarOfArray(kind, valueBytes), swapped};
            return [all, windows, path = file.path()](std::uint64_t firstRow) {
                BinaryLayout layout = all;
                layout.start += firstRow * layout.rowBytes;
                return openBinaryField(path, "", layout, windows);
            };
        }
    }
    reject(file.path(), "its {} bytes are not the snapshot's count of {} and then as many {}", file.size(), total,
           wordFor(kind));
}

}  // namespace

std::unique_ptr<Field> TipsyArrays::open(const std::string& name, std::uint64_t firstRow) {
    const std::string path = snapshot_ + "." + name;
    if (!isFile(path)) return nullptr;
    Opener& opener = checked_[name];
    if (!opener) {
        const ArrayKind kind = name == "iord"                                 ? ArrayKind::ids
                               : name == "igasorder" || name.ends_with("grp") ? ArrayKind::integers
                                                                              : ArrayKind::reals;
        const InputFile file(path);
        const std::string head = file.readUpTo(0, 64);
        const bool inText = isText(head) && head.find('\0') == std::string::npos;
        opener = inText ? openTextArray(path, total_, kind) : openBinaryArray(file, total_, swapped_, kind);
    }
    return opener(firstRow);
}

}  // namespace isohalo::io
