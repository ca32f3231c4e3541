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

}  // namespace isohalo
