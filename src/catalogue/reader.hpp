#pragma once

#include "isohalo/catalogue.hpp"

namespace isohalo {

/// A catalogue file without its values.
struct CatalogueOutline {
    Catalogue catalogue;  ///< every attribute, and every column with no rows
    std::map<std::string, std::uint64_t> rows;
};

bool isCatalogue(const std::filesystem::path& path);
CatalogueOutline outlineCatalogue(const std::filesystem::path& path);

}  // namespace isohalo
