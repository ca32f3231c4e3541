#pragma once

#include "catalogue/piece_reader.hpp"
#include "catalogue/writer.hpp"

namespace isohalo {

/// Writes one table of a finished catalogue, such as "Group": a line of names, then a line per row, which starts with
/// the row's number. Reals have the fewest digits that read back as the same bits. Returns the bytes written.
u64 writeCsv(Hdf5Catalogue& catalogue, const std::string& table, AtomicFile& file);
/// The same from a catalogue that is in place.
void writeCsv(PieceReader& catalogue, const std::string& table, AtomicFile& file);

}  // namespace isohalo
