// What a stored snapshot keeps in memory: rows that are read before their turn, and unpacked chunks.
#include <algorithm>

#include "io/held_field.hpp"
#include "io/stored_snapshot.hpp"

namespace isohalo::io {
namespace {

/// The bytes of a row that can be read ahead; 0 where it cannot.
std::size_t bytesAhead(const Source& source, const std::unique_ptr<Field>& field, int width) {
    if (!field || source.types || !field->allowsBackgroundReads()) return 0;
    const std::optional<Scalar> scalar = field->packedScalar();
    return scalar ? width * sizeOf(*scalar) : 0;
}

}  // namespace

void StoredSnapshot::forEachRunOf(int type, std::uint64_t first, std::uint64_t count,
                                  const std::function<void(Source&, std::uint64_t, std::uint64_t)>& visit) {
    for (const Run& run : runs_.at(type)) {
        const std::uint64_t begin = std::max(first, run.firstParticle);
        const std::uint64_t end = std::min(first + count, run.firstParticle + run.count);
        if (begin < end)
            visit(sources_[run.source - sources_.data()], run.firstRow + begin - run.firstParticle, end - begin);
    }
}

void StoredSnapshot::readAhead(Bulk field, int type, std::uint64_t first, std::uint64_t count,
                               const std::stop_token& stop) {
    forEachRunOf(type, first, count, [&](Source& source, std::uint64_t row, std::uint64_t rows) {
        if (!stop.stop_requested() && bytesAhead(source, fieldOf(source, field), widthOf(field)) > 0)
            holdRows(fieldOf(source, field), widthOf(field), row, rows, stop);
    });
}

void StoredSnapshot::keepAsRead(int type, std::uint64_t first, std::uint64_t count, bool positions,
                                std::uint64_t& room) {
    forEachRunOf(type, first, count, [&](Source& source, std::uint64_t row, std::uint64_t rows) {
        const auto keep = [&](std::unique_ptr<Field>& field, int width) {
            const std::uint64_t bytes = rows * bytesAhead(source, field, width);
            if (bytes == 0 || bytes > room) return;
            room -= bytes;
            keepRowsAsRead(field, width, row, rows);
        };
        if (info_.typeMass[type] == 0) keep(source.masses, 1);
        if (positions) keep(source.positions, 3);
    });
}

std::uint64_t StoredSnapshot::bytesToReadAhead() const {
    std::uint64_t bytes = 0;
    for (const Source& source : sources_) {
        for (const Bulk field : kBulkFields)
            bytes += source.rows * bytesAhead(source, fieldOf(source, field), widthOf(field));
    }
    return bytes;
}

void StoredSnapshot::release() {
    for (const Source& source : sources_)
        forEachField(source, [](const std::string&, Field& field) { field.release(); });
}

std::uint64_t bytesToUnpack(const std::vector<Source>& sources, int readers) {
    constexpr std::uint64_t kUsualChunkBytes = 8 << 20;  // count as part of the program
    struct Unpacked {
        std::uint64_t byOneReader = 0, inAllParts = 0;
    };
    std::map<std::string, Unpacked> byQuantity;
    for (const Source& source : sources) {
        forEachField(source, [&](const std::string& quantity, Field& field) {
            Unpacked& own = byQuantity[quantity];
            own = {std::max(own.byOneReader, field.unpackedBytes(1)), own.inAllParts + field.unpackedBytes(readers)};
        });
    }
    // Each reader keeps a chunk of each quantity. The next one passes through a filter's input and output.
    std::uint64_t largest = 0, bytes = 0;
    for (const auto& [quantity, unpacked] : byQuantity) {
        const std::uint64_t kept = std::min(readers * unpacked.byOneReader, unpacked.inAllParts);
        largest = std::max(largest, kept);
        bytes += kept;
    }
    bytes += 2 * largest;
    return bytes - std::min(bytes, kUsualChunkBytes);
}

}  // namespace isohalo::io
