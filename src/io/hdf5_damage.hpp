// Damage that HDF5 itself would pass over, or never return from.
#pragma once

#include "io/hdf5.hpp"

namespace isohalo::hdf5 {

/// Throws InputError unless the heap that holds an attribute's text of variable length is sound. HDF5 walks such a heap
/// by the sizes in it, so zeros there keep it in a loop for ever.
void requireSoundHeap(hid_t attribute);

/// Throws InputError where a file of a dataset's external storage is too short. HDF5 would give zeros for the rest.
void requireExternalBytes(hid_t dataset);

}  // namespace isohalo::hdf5
