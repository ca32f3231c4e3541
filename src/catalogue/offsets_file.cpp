#include "catalogue/offsets_file.hpp"

#include <fmt/core.h>

#include "isohalo/error.hpp"

namespace isohalo {

void writeOffsets(const SnapshotInfo& info, Hdf5Catalogue& catalogue, hid_t root) {
    const FileCut cut = catalogue.output().cut();
    const hdf5::Handle files = hdf5::createGroup(root, "FileOffsets");
    const auto writeFirstRows = [&](const std::string& name, const std::vector<u64>& totals) {
        std::vector<u64> firstRows;
        for (u64 file = 0; file < cut.files; ++file) {
            for (const u64 total : totals) firstRows.push_back(cut.rowsOfFile(total, file).first);
        }
        hdf5::Handle dataset = hdf5::createDataset(files, name, H5T_NATIVE_INT64, cut.files, totals.size());
        hdf5::writeRows(dataset, 0, cut.files, H5T_NATIVE_INT64, firstRows.data());
        dataset.close();
    };
    writeFirstRows("SnapByType", {info.counts.begin(), info.counts.begin() + info.typeCount});
    for (const std::string table : {"Group", "Subhalo"}) {
        const std::string offsets = fmt::format("{0}/{0}OffsetType", table);
        const u64 total = catalogue.rowsOf(offsets);
        writeFirstRows(table, {total});
        hdf5::Handle dataset;
        catalogue.readBack(offsets, [&](const Catalogue& piece, RowRange rows) {
            if (!piece.has(offsets)) return;
            if (!dataset.valid()) {
                dataset = hdf5::createDataset(hdf5::createGroup(root, table), "SnapByType", H5T_NATIVE_INT64, total,
                                              info.typeCount);
            }
            hdf5::writeRows(dataset, rows.first, rows.size(), H5T_NATIVE_INT64, piece.values<i64>(offsets).data());
        });
        if (dataset.valid()) dataset.close();
    }
}

bool leadsIntoTrees(const std::filesystem::path& offsets) {
    try {
        return hdf5::exists(hdf5::openFile(offsets), "Subhalo/SubLink/RowNum");
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace isohalo
