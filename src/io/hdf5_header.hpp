#pragma once

#include "io/contents.hpp"
#include "io/hdf5.hpp"
#include "io/parts.hpp"

namespace isohalo::io {

/// What a GADGET, AREPO, GIZMO or SWIFT file says of its run.
Stated readStated(hid_t file);

/// Counts are taken from the datasets where the header has none, and in a file without other parts.
PartHeader readPartHeader(hid_t file);

/// Whether GADGET-4 stored the coordinates as fractions of the box in the whole range of an integer.
bool hasIntegerCoordinates(hid_t file);

/// The dataset of a type's positions, with its group; empty where there is none.
std::string coordinatesName(hid_t file, int type);

/// The share of each type's particles that SWIFT kept in this output.
std::array<double, kMaxTypes> readSampledShares(hid_t file);

/// One number for a cube, and else three, as SWIFT writes it.
void writeBoxSize(hid_t group, const SnapshotInfo& info);

/// Writes them for readStated, by the names of GADGET-3.
void writeSoftenings(hid_t group, const SnapshotInfo& info);

/// Writes, for readStated, what GADGET's own attributes cannot say of a cosmology.
void writeBackground(hid_t group, const SnapshotInfo& info);

}  // namespace isohalo::io
