#pragma once

namespace isohalo::hdf5 {

/// Lets HDF5 read through LZF and Blosc, where the build found their libraries.
void registerFilters();

}  // namespace isohalo::hdf5
