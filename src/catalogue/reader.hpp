#pragma once

#include "isohalo/catalogue.hpp"

namespace isohalo {

/// A catalogue without its values.
struct CatalogueOutline {
    Catalogue catalogue;                        ///< every attribute, and every column with no rows
    std::map<std::string, std::uint64_t> rows;  ///< of all files
    std::vector<std::filesystem::path> files;
};

/// Whether `path` is a file of a catalogue, or a folder with a catalogue and no snapshot.
bool isCatalogue(const std::filesystem::path& path);
CatalogueOutline outlineCatalogue(const std::filesystem::path& path);
/// With only those of `columns` that are there. They are named as for loadCatalogue().
CatalogueOutline outlineCatalogue(const std::filesystem::path& path, const std::vector<std::string>& columns);

}  // namespace isohalo
