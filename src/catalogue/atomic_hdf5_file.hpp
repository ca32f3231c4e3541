#pragma once

#include <functional>

#include "catalogue/atomic_file.hpp"
#include "io/hdf5.hpp"

namespace isohalo {

/// An HDF5 file with the guarantees of AtomicFile.
class AtomicHdf5File {
public:
    AtomicHdf5File(const std::filesystem::path& target, bool overwrite) : file_(target, overwrite) {}

    /// Calls `writer` with the file's root. A failure to write is reported under the target's name.
    void write(const std::function<void(hid_t root)>& writer);
    /// Writes the last bytes, which commit() would otherwise do. Every handle into the file must be closed by now.
    void finish();
    void commit();

private:
    AtomicFile file_;
    hdf5::Handle root_;
    bool finished_ = false;
};

}  // namespace isohalo
