#include "catalogue/piece_reader.hpp"

#include "io/failure.hpp"

namespace isohalo {

u64 PieceReader::rowsOf(const std::string& column) const {
    return outline_.rows.contains(column) ? outline_.rows.at(column) : 0;
}

Catalogue PieceReader::read(const std::string& prefix, RowRange rows) {
    const FileCut cut{outline_.files.size()};
    Catalogue piece;
    for (const auto& entry : outline().columns()) {
        if (!entry.first.starts_with(prefix)) continue;
        Column column = entry.second;
        const u64 total = rowsOf(column.name);
        if (rows.first > rows.end || rows.end > total)
            io::reject(outline_.files.front().string(), "its {} has no row {}", column.name, rows.end - 1);
        std::visit([&](auto& values) { values.resize(rows.size() * column.width); }, column.values);
        cut.forEachFile(total, rows, [&](u64 file, RowRange held) {
            if (!root_.valid() || openFile_ != file) root_ = hdf5::openFile(outline_.files[file]);
            openFile_ = file;
            std::visit(
                [&]<class T>(std::vector<T>& values) {
                    hdf5::readRows(hdf5::open(root_, column.name), held.first - cut.rowsOfFile(total, file).first,
                                   held.size(), hdf5::nativeType<T>(),
                                   values.data() + (held.first - rows.first) * column.width);
                },
                column.values);
        });
        piece.append(std::move(column), 0);
    }
    return piece;
}

}  // namespace isohalo
