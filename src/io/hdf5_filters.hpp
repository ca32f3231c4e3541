#pragma once

#include <hdf5.h>

namespace isohalo::hdf5 {

/// Lets HDF5 read through LZF and Blosc, where the build found their libraries.
void registerFilters();

/// While it lives, those filters refuse a chunk of this dataset that unpacks to the wrong size. They have no checksum,
/// and HDF5 would take the missing values from stray memory.
class ChunkSizeCheck {
public:
    explicit ChunkSizeCheck(hid_t dataset);
    ChunkSizeCheck(const ChunkSizeCheck&) = delete;
    ChunkSizeCheck& operator=(const ChunkSizeCheck&) = delete;
    ~ChunkSizeCheck();
};

}  // namespace isohalo::hdf5
