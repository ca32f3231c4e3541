#pragma once

#include "io/contents.hpp"
#include "io/hdf5.hpp"
#include "io/parts.hpp"

namespace isohalo::io {

/// What a GADGET, AREPO, GIZMO or SWIFT file says of its run.
Stated readStated(hid_t file);

/// Counts that the header does not give are taken from the datasets.
PartHeader readPartHeader(hid_t file);

/// Whether GADGET-4 stored the coordinates as fractions of the box in the whole range of an integer.
bool hasIntegerCoordinates(hid_t file);

}  // namespace isohalo::io
