#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/portable.hpp"
#include "isohalo/arrays.hpp"

namespace isohalo::io {

/// The most rows fetched at once: few enough to stay in cache between the fetch, the widening and the check.
inline constexpr std::size_t kBlockRows = 16384;

/// Rows as the file stores them.
struct StoredRows {
    ArrayView view;
    bool swapped = false;  ///< in the other byte order than this machine's
};

class Archive;

/// How another rank can rebuild a field without opening its file. One that is `local` cannot be rebuilt.
enum class FieldKind { absent, local, dataset, binary };

/// One quantity, such as the positions of one type in one file.
class Field {
public:
    virtual ~Field() = default;
    /// The rows never cross a multiple of kBlockRows. They stay valid until the thread's next fetch from any field.
    virtual StoredRows fetch(std::uint64_t first, std::size_t count) = 0;
    /// Where a row is, for messages: the file, and the place in it.
    [[nodiscard]] virtual std::string place(std::uint64_t row) const = 0;

    /// The type of the values, where readPacked() gives them with no conversion here.
    [[nodiscard]] virtual std::optional<Scalar> packedScalar() const { return {}; }
    /// Reads any rows straight into the caller's memory, side by side and in this machine's byte order.
    virtual void readPacked(std::uint64_t /*first*/, std::size_t /*count*/, std::byte* /*into*/) {}

    [[nodiscard]] virtual bool allowsParallelReads() const { return false; }
    /// Whether a thread may call readPacked() while the program is at any other work, in HDF5 too.
    [[nodiscard]] virtual bool allowsBackgroundReads() const { return false; }
    /// The bytes that stay unpacked between the fetches of so many threads: whole chunks, where the file is compressed.
    [[nodiscard]] virtual std::uint64_t unpackedBytes(int /*readers*/) const { return 0; }
    /// Frees what is kept for the next fetch.
    virtual void release() {}

    [[nodiscard]] virtual FieldKind kind() const { return FieldKind::local; }
    /// Packs or unpacks all that says where and how the rows are stored.
    virtual void carry(Archive& /*archive*/) {}
};

/// Calls `action` with a zero of the scalar's type.
template <class Action>
HOST_DEVICE auto withType(Scalar scalar, Action action) {
    // NOLINTBEGIN(bugprone-branch-clone): the branches differ in type
    switch (scalar) {
        case Scalar::float32:
            return action(float{});
        case Scalar::float64:
            return action(double{});
        case Scalar::int8:
            return action(std::int8_t{});
        case Scalar::int16:
            return action(std::int16_t{});
        case Scalar::int32:
            return action(std::int32_t{});
        case Scalar::int64:
            return action(std::int64_t{});
        case Scalar::uint8:
            return action(std::uint8_t{});
        case Scalar::uint16:
            return action(std::uint16_t{});
        case Scalar::uint32:
            return action(std::uint32_t{});
        default:
            return action(std::uint64_t{});
    }
    // NOLINTEND(bugprone-branch-clone)
}

std::size_t sizeOf(Scalar scalar);

/// Some fields of single values, and the particle type that their values in one row stand for.
std::unique_ptr<Field> typesFrom(std::vector<std::unique_ptr<Field>> marks, std::function<int(const double*)> typeOf);

/// Converts to packed rows of `width` values (1 or 3), times `scale`. Each returns how many rows are good before the
/// first that is not finite or, for IDs, not a whole number from 0 up.
std::size_t widen(const StoredRows& rows, std::size_t count, int width, double scale, double* into);
std::size_t widen(const StoredRows& rows, std::size_t count, int width, double scale, float* into);
std::size_t widenIds(const StoredRows& rows, std::size_t count, std::uint64_t* into);

}  // namespace isohalo::io
