#pragma once

#include "io/contents.hpp"
#include "io/hdf5.hpp"

namespace isohalo::io {

DatasetUnit statedUnit(hid_t file, const std::string& dataset);

/// Takes the units that stand on the datasets, where the header has none, or other ones.
void readDatasetUnits(hid_t file, Stated& stated);

/// The length of one step of GADGET-4's integer coordinates, in the file's unit; 0 where the dataset does not say.
double statedIntegerStep(hid_t file, const std::string& dataset, const Stated& stated);

}  // namespace isohalo::io
