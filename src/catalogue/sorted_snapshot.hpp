// The files of a snapshot's sorted copy, in GADGET's HDF5 layout. An HDF5 snapshot of GADGET, AREPO or GIZMO keeps all
// its datasets as they are; any other gives its positions, velocities, IDs, masses and every Quantity.
#pragma once

#include <array>

#include "catalogue/hdf5_output.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// A dataset of the copy, with a row for each particle of its type.
struct CopiedDataset {
    std::string name;  ///< as in "PartType1/Coordinates"
    hdf5::Handle type;
    u64 width;
    /// Reads rows of the type in input order, as the copy stores them.
    std::function<void(RowRange rows, std::byte* into)> read;

    [[nodiscard]] std::size_t rowBytes() const { return width * H5Tget_size(type); }
};

using CopiedDatasets = std::array<std::vector<CopiedDataset>, kMaxTypes>;

/// Collective. Gives this rank's files their headers and all their datasets, as yet without values.
CopiedDatasets beginSortedSnapshot(Snapshot& snapshot, Hdf5Output& output, Ranks& ranks);

}  // namespace isohalo
