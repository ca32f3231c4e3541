#include "track/descendants.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <fstream>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

/// Where the values of a contiguous dataset of `rows` whole numbers begin in the file.
u64 placeOfColumn(const std::filesystem::path& path, const std::string& column, u64 rows) {
    const hdf5::Handle file = hdf5::openFile(path);
    const hdf5::Handle dataset = hdf5::open(file, column);
    const haddr_t place = H5Dget_offset(dataset);
    if (place == HADDR_UNDEF || hdf5::shape(dataset) != std::vector{rows} ||
        H5Tequal(hdf5::Handle(H5Dget_type(dataset)), H5T_NATIVE_INT64) <= 0)
        throw InputError(fmt::format("{}: its {} is not as `track` wrote it", path.string(), column));
    return place;
}

}  // namespace

DescendantSink::DescendantSink(const OutputName& catalogue, const Ranks& ranks)
    : name_(catalogue.path),
      cut_{static_cast<u64>(std::max(catalogue.files, 1)), static_cast<u64>(ranks.size())},
      rank_(ranks.rank()) {}

void DescendantSink::appendView(const ColumnView& piece, std::uint64_t totalRows) {
    const auto values = std::get<std::span<const i64>>(piece.values);
    const RowRange own = cut_.rowsWrittenBy(totalRows, rank_);
    const RowRange rows{own.first + written_, own.first + written_ + values.size()};
    if (rows.end > own.end) throw Error(fmt::format("a piece of {} does not fit its {} rows", piece.name, totalRows));
    written_ += values.size();
    cut_.forEachFile(totalRows, rows, [&](u64 part, RowRange held) {
        const std::filesystem::path path = name_.sibling(part);
        const RowRange all = cut_.rowsOfFile(totalRows, part);
        const u64 place = placeOfColumn(path, std::string(piece.name), all.size());
        const auto bytes = std::as_bytes(values.subspan(held.first - rows.first, held.size()));
        std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
        file.seekp(static_cast<std::streamoff>(place + (held.first - all.first) * sizeof(i64)));
        file.write(reinterpret_cast<const char*>(bytes.data()), static_cast<std::streamsize>(bytes.size()));
        file.close();
        if (!file) failToWrite(path, errno);
    });
}

}  // namespace isohalo
