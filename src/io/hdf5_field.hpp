#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/dataset_slot.hpp"
#include "io/field.hpp"

namespace isohalo::io {

/// A field over a plain or virtual dataset. Throws InputError unless `rows` rows of `width` numbers are really stored:
/// HDF5 would make up zeros for the rest.
std::unique_ptr<Field> openDatasetField(hid_t file, const std::string& name, std::uint64_t rows, int width,
                                        std::shared_ptr<DatasetSlot> slot);

/// A field of no rows, for Field::carry() to fill.
std::unique_ptr<Field> blankDatasetField(std::shared_ptr<DatasetSlot> slot);

}  // namespace isohalo::io
