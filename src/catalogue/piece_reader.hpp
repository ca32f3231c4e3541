#pragma once

#include "catalogue/file_cut.hpp"
#include "catalogue/reader.hpp"
#include "io/hdf5.hpp"

namespace isohalo {

/// Few enough that the rows of all columns of a table take a few megabytes.
inline constexpr u64 kRowsReadBack = 4096;

/// Reads any rows of a catalogue that isohalo wrote, in one file or in many, without holding the rest.
class PieceReader {
public:
    explicit PieceReader(const std::filesystem::path& path) : outline_(outlineCatalogue(path)) {}
    /// It knows only these columns, which is much quicker to open.
    PieceReader(const std::filesystem::path& path, const std::vector<std::string>& columns)
        : outline_(outlineCatalogue(path, columns)) {}

    /// Every attribute, and every column with no rows.
    [[nodiscard]] const Catalogue& outline() const { return outline_.catalogue; }
    /// 0 where there is no such column.
    [[nodiscard]] u64 rowsOf(const std::string& column) const;
    /// These rows of the columns whose names begin with `prefix`, as in "Group/".
    Catalogue read(const std::string& prefix, RowRange rows);

private:
    CatalogueOutline outline_;
    hdf5::Handle root_;  ///< of the file that was read last
    u64 openFile_ = 0;
};

}  // namespace isohalo
