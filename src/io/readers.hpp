#pragma once

#include <filesystem>

#include "io/contents.hpp"

/// A reader takes any one file of a snapshot, checks the layout against the sizes of the files, and reads no particles.
namespace isohalo::io {

bool isHdf5(const std::filesystem::path& path);
/// Whether an HDF5 file holds particles, rather than a catalogue or the like.
bool isHdf5Snapshot(const std::filesystem::path& path);
Contents readHdf5(const std::filesystem::path& path);

}  // namespace isohalo::io
