#pragma once

#include "catalogue/atomic_file.hpp"
#include "isohalo/catalogue.hpp"

namespace isohalo {

/// Writes one table, such as "Group": a line of names, then a line per row, which starts with the row's number.
/// Reals have the fewest digits that read back as the same bits.
void writeCsv(const Catalogue& catalogue, const std::string& table, AtomicFile& file);

}  // namespace isohalo
