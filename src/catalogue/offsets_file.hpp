#pragma once

#include "catalogue/writer.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// Writes the file by which illustris_python finds a halo's rows in a finished catalogue, and in a sorted snapshot of
/// as many files.
void writeOffsets(const SnapshotInfo& info, Hdf5Catalogue& catalogue, hid_t root);

/// Whether an export of SubLink's trees has written an offsets file, or added to it. False for a damaged file.
bool leadsIntoTrees(const std::filesystem::path& offsets);

}  // namespace isohalo
