#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/field.hpp"
#include "io/file_window.hpp"
#include "io/hdf5.hpp"

namespace isohalo::io {

/// The one dataset that is open for a quantity. The fields of that quantity share it, so that any number of parts needs
/// one chunk cache, and one file descriptor and one buffer to a thread.
struct DatasetSlot {
    std::string path;
    std::string name;
    hdf5::Handle dataset;
    FileWindows windows;
};

/// A field over a plain or virtual dataset. Throws InputError unless `rows` rows of `width` numbers are really stored:
/// HDF5 would make up zeros for the rest.
std::unique_ptr<Field> openDatasetField(hid_t file, const std::string& name, std::uint64_t rows, int width,
                                        std::shared_ptr<DatasetSlot> slot);

/// A field of no rows, for Field::carry() to fill.
std::unique_ptr<Field> blankDatasetField(std::shared_ptr<DatasetSlot> slot);

}  // namespace isohalo::io
