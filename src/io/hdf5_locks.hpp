// HDF5 locks each file that it opens, and fails where flock does: with ENOLCK on NFS, and 524 on Cray's DVS.
#pragma once

#include "io/hdf5.hpp"

namespace isohalo::hdf5 {

/// File access properties that take no lock. HDF5_USE_FILE_LOCKING overrides them, and before HDF5 1.10.7 only it
/// helps.
inline Handle accessWithoutLocks() {
    Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    H5Pset_file_locking(access, false, true);
#endif
    return access;
}

/// Link or dataset access properties that take no lock on the file behind an external link.
inline Handle linksWithoutLocks(hid_t propertyClass = H5P_LINK_ACCESS) {
    Handle links(H5Pcreate(propertyClass));
    H5Pset_elink_fapl(links, accessWithoutLocks());
    return links;
}

}  // namespace isohalo::hdf5
