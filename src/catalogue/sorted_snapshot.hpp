#pragma once

#include "catalogue/member_order.hpp"
#include "io/hdf5.hpp"

namespace isohalo {

/// Writes the snapshot as one GADGET HDF5 file in the order of memberOrder(). It holds one dataset at a time in memory.
/// An HDF5 snapshot of GADGET, AREPO or GIZMO keeps all its datasets as they are; any other gives its positions,
/// velocities, IDs and masses.
void writeSortedSnapshot(Snapshot& snapshot, const Catalogue& catalogue, hid_t root);

/// Writes the file by which illustris_python finds a halo's rows in that copy.
void writeOffsets(const SnapshotInfo& info, const Catalogue& catalogue, hid_t root);

}  // namespace isohalo
